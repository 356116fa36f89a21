//! Calls a plugin through the component model.

use crate::declared::{self, Node};
use crate::guard::Guard;
use crate::version::Version;
use crate::wasi;
use tactus_abi::packed::{Reply, Round, Word};
use tactus_abi::{Level, PluginInfo, Structure, Value};
use wasmtime::component::{Component, Func, Linker, Val};
use wasmtime::{Result, Store, format_err};

pub struct ComponentCalls {
    describe: Func,
    create: Func,
    evaluate: wasmtime::component::TypedFunc<Lists, (Lists,)>,
    words: Vec<Word>,
    bytes: Vec<u8>,
}

type Lists = (Vec<u64>, Vec<u8>);

impl ComponentCalls {
    pub fn new(store: &mut Store<Guard>, component: &Component, version: &Version) -> Result<Self> {
        let mut linker = linker(store, version)?;
        wasi::link(&mut linker, component)?;
        let instance = linker.instantiate(&mut *store, component)?;
        let models = component.get_export_index(None, version.interface("models"));
        let mut function = |name| {
            let index = component.get_export_index(models.as_ref(), name);
            (index.and_then(|index| instance.get_func(&mut *store, index)))
                .ok_or_else(|| format_err!("it lacks the function `{name}`"))
        };
        let (describe, create, evaluate) =
            (function("describe")?, function("create")?, function("evaluate")?);
        let evaluate = evaluate.typed(&*store)?;
        Ok(Self { describe, create, evaluate, words: Vec::new(), bytes: Vec::new() })
    }

    pub fn describe(&self, store: &mut Store<Guard>) -> Result<PluginInfo> {
        let mut result = [Val::Bool(false)];
        self.describe.call(store, &[], &mut result)?;
        declared::plugin(&result[0]).ok_or_else(declared::malformed)
    }

    pub fn create(
        &self,
        store: &mut Store<Guard>,
        model: u32,
        parameters: &[Value],
        seed: u64,
    ) -> Result<Structure> {
        let lower = |parameter: &Value| {
            let (case, payload) = match parameter {
                Value::Word(word) => ("word", Val::U64(*word)),
                Value::Bytes(bytes) => {
                    ("bytes", Val::List(bytes.iter().copied().map(Val::U8).collect()))
                }
            };
            Val::Variant(case.into(), Some(Box::new(payload)))
        };
        let parameters = Val::List(parameters.iter().map(lower).collect());
        let mut result = [Val::Bool(false)];
        self.create.call(store, &[Val::U32(model), parameters, Val::U64(seed)], &mut result)?;
        declared::structure(&result[0]).ok_or_else(declared::malformed)
    }

    #[inline(never)]
    pub fn evaluate(&mut self, store: &mut Store<Guard>, round: &Round<'_>) -> Result<()> {
        Guard::refuel(store)?;
        store.data_mut().wasi.begin(round);
        self.words.resize(round.word_count(), [0; 8]);
        round.encode(&mut self.words);
        let words = self.words.drain(..).map(u64::from_le_bytes).collect();
        let ((words, bytes),) = self.evaluate.call(&mut *store, (words, round.bytes.to_vec()))?;
        store.data_mut().flush_output();
        self.words.extend(words.into_iter().map(u64::to_le_bytes));
        self.bytes = bytes;
        Ok(())
    }

    pub fn reply(&self) -> Option<Reply<'_>> {
        let (effects, []) = self.words.as_chunks() else { return None };
        Some(Reply { effects, bytes: &self.bytes })
    }
}

fn linker(store: &Store<Guard>, version: &Version) -> Result<Linker<Guard>> {
    let mut linker = Linker::<Guard>::new(store.engine());
    let mut host = linker.instance(&version.interface("host"))?;
    host.func_new("log", |mut store, _, arguments, _| {
        let [Val::U32(process), Val::Enum(level), Val::String(text)] = arguments else {
            return Err(format_err!("it calls `log` with the wrong types"));
        };
        let level = Level::ALL.into_iter().find(|known| known.to_string() == *level);
        store.data().log(*process, level.unwrap_or(Level::Info), text.as_bytes());
        store.data_mut().check_time()
    })?;
    host.func_wrap("fail", |mut store, (process, text): (u32, String)| {
        Result::<()>::Err(store.data_mut().fail(process, text.as_bytes()))
    })?;
    linker.instance(&version.interface("ranges"))?.func_wrap(
        "declare",
        |mut store, (item, min, max): (u32, Option<u64>, Option<u64>)| {
            store.data_mut().declare_range(item, min, max)
        },
    )?;
    Ok(linker)
}

impl<'a> Node<'a> for &'a Val {
    fn field(self, name: &str) -> Option<Self> {
        let Val::Record(fields) = self else { return None };
        fields.iter().find(|(known, _)| known == name).map(|(_, value)| value)
    }

    fn case(self) -> Option<(&'a str, Option<Self>)> {
        match self {
            Val::Variant(name, payload) => Some((name, payload.as_deref())),
            Val::Enum(name) => Some((name, None)),
            Val::Option(payload) => Some(("", payload.as_deref())),
            _ => None,
        }
    }

    fn list<T>(self, read: impl FnMut(Self) -> Option<T>) -> Option<Vec<T>> {
        let Val::List(elements) = self else { return None };
        elements.iter().map(read).collect()
    }

    fn number(self) -> Option<u64> {
        match *self {
            Val::Bool(flag) => Some(flag.into()),
            Val::U8(number) => Some(number.into()),
            Val::U32(number) => Some(number.into()),
            Val::U64(number) => Some(number),
            Val::Float64(number) => Some(number.to_bits()),
            _ => None,
        }
    }

    fn text(self) -> Option<String> {
        let Val::String(text) = self else { return None };
        Some(text.clone())
    }
}
