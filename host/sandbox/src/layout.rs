//! Reads values that lie in a sandbox's memory in the canonical ABI, with layouts taken from the WIT.

use crate::declared::Node;
use crate::version::VERSIONS;
use std::cell::Cell;
use std::sync::LazyLock;
use wit_parser::{Int, Resolve, SizeAlign, Type, TypeDefKind};

/// How a type is stored.
pub enum Layout {
    /// A number of that many bytes.
    Number(usize),
    Text,
    /// The size of an element, and its layout.
    List(usize, Box<Layout>),
    /// Each field's name, offset and layout.
    Record(Vec<(String, usize, Layout)>),
    /// The offset of the payload, and each case's name and payload.
    Cases(usize, Vec<(String, Option<Layout>)>),
}

/// The layouts of what `describe` and `create` return.
pub struct Results {
    pub plugin: Layout,
    pub structure: Layout,
}

/// Every version lays these types out alike, so those of the newest serve for all.
pub fn results() -> &'static Results {
    static RESULTS: LazyLock<Results> = LazyLock::new(|| {
        let ((resolve, _), mut sizes) = (VERSIONS[0].world("plugin"), SizeAlign::default());
        sizes.fill(&resolve);
        let named = |name| {
            let mut types = resolve.types.iter();
            let found = types.find(|(_, definition)| definition.name.as_deref() == Some(name));
            layout(&resolve, &sizes, &Type::Id(found.expect("the WIT has this type").0))
        };
        Results { plugin: named("plugin-info"), structure: named("structure") }
    });
    &RESULTS
}

fn layout(resolve: &Resolve, sizes: &SizeAlign, ty: &Type) -> Layout {
    let of = |ty: &Type| layout(resolve, sizes, ty);
    let cases = |cases: Vec<(&str, Option<&Type>)>| {
        let offset = sizes.payload_offset(Int::U8, cases.iter().map(|(_, payload)| *payload));
        let cases = cases.into_iter().map(|(name, payload)| (name.into(), payload.map(of)));
        Layout::Cases(offset.size_wasm32(), cases.collect())
    };
    let id = match ty {
        Type::Id(id) => *id,
        Type::String => return Layout::Text,
        _ => return Layout::Number(sizes.size(ty).size_wasm32()),
    };
    match &resolve.types[id].kind {
        TypeDefKind::Type(ty) => of(ty),
        TypeDefKind::List(ty) => Layout::List(sizes.size(ty).size_wasm32(), Box::new(of(ty))),
        TypeDefKind::Record(record) => {
            let offsets = sizes.field_offsets(record.fields.iter().map(|field| &field.ty));
            let fields = record.fields.iter().zip(offsets);
            let fields =
                fields.map(|(field, (at, ty))| (field.name.clone(), at.size_wasm32(), of(ty)));
            Layout::Record(fields.collect())
        }
        TypeDefKind::Variant(variant) => {
            cases(variant.cases.iter().map(|case| (&*case.name, case.ty.as_ref())).collect())
        }
        TypeDefKind::Enum(names) => {
            cases(names.cases.iter().map(|case| (&*case.name, None)).collect())
        }
        TypeDefKind::Option(ty) => cases(vec![("none", None), ("some", Some(ty))]),
        other => unreachable!("declarations hold no {}", other.as_str()),
    }
}

/// A value in a sandbox's memory.
#[derive(Clone, Copy)]
pub struct Stored<'a> {
    pub layout: &'static Layout,
    pub memory: &'a [u8],
    pub at: usize,
    /// How many more bytes may be read. Lists can overlap, so the memory's size is no bound.
    pub budget: &'a Cell<usize>,
}

impl<'a> Stored<'a> {
    fn unsigned(self, offset: usize, size: usize) -> Option<u64> {
        let mut word = [0; 8];
        word[..size].copy_from_slice(self.memory.get(self.at + offset..)?.get(..size)?);
        Some(u64::from_le_bytes(word))
    }

    /// The address of a list whose elements have `size` bytes, and its bytes.
    fn elements(self, size: usize) -> Option<(usize, &'a [u8])> {
        let (at, count) = (self.unsigned(0, 4)? as usize, self.unsigned(4, 4)? as usize);
        self.budget.set(self.budget.get().checked_sub(count * size)?);
        Some((at, self.memory.get(at..)?.get(..count * size)?))
    }
}

impl<'a> Node<'a> for Stored<'a> {
    fn field(self, name: &str) -> Option<Self> {
        let Layout::Record(fields) = self.layout else { return None };
        let (_, offset, layout) = fields.iter().find(|(known, ..)| known == name)?;
        Some(Self { layout, at: self.at + offset, ..self })
    }

    fn case(self) -> Option<(&'a str, Option<Self>)> {
        let Layout::Cases(offset, cases) = self.layout else { return None };
        let (name, payload) = cases.get(self.unsigned(0, 1)? as usize)?;
        Some((name, payload.as_ref().map(|layout| Self { layout, at: self.at + offset, ..self })))
    }

    fn list<T>(self, mut read: impl FnMut(Self) -> Option<T>) -> Option<Vec<T>> {
        let Layout::List(size, layout) = self.layout else { return None };
        let (first, bytes) = self.elements(*size)?;
        let mut list = Vec::with_capacity((bytes.len() / size).min(4_096));
        for at in (first..first + bytes.len()).step_by(*size) {
            list.push(read(Self { layout, at, ..self })?);
        }
        Some(list)
    }

    fn number(self) -> Option<u64> {
        let Layout::Number(size) = self.layout else { return None };
        self.unsigned(0, *size)
    }

    fn text(self) -> Option<String> {
        str::from_utf8(self.elements(1)?.1).ok().map(Into::into)
    }
}
