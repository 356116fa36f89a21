//! What each field of a model turns into.

use crate::keys::{self, Keys, expression};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Attribute, Error, Expr, Field, GenericArgument, PathArguments, Result, Type};

const ATTRIBUTES: [(&str, &[&str]); 10] = [
    ("param", &["default", "min", "max", "unit"]),
    ("input", &["unit", "start", "min", "max", "capacity", "len"]),
    ("output", &["unit", "start", "capacity", "len"]),
    ("inout", &["unit", "start", "len"]),
    ("line", &["unit", "start", "len"]),
    ("signal", &["unit", "start", "len"]),
    ("fifo", &["unit", "capacity", "len"]),
    ("event", &["len"]),
    ("clock", &["period", "offset", "duty", "output"]),
    ("var", &["start"]),
];

/// A field's part in a model, with the expression that makes it.
pub enum Part {
    /// The expression is its declaration.
    Parameter(TokenStream),
    Port(TokenStream),
    Private(TokenStream),
}

/// The variable that holds the `Parts`.
pub fn parts() -> Ident {
    Ident::new("parts", Span::mixed_site())
}

pub fn expand(field: &Field) -> Result<Part> {
    let names = ATTRIBUTES.iter().map(|(name, _)| *name);
    let Some((attribute, index)) = keys::only(&field.attrs, names)? else {
        return unmarked(&field.ty);
    };
    let (kind, allowed) = ATTRIBUTES[index];
    let field = Marked {
        name: field.ident.as_ref().map(|name| name.unraw().to_string()).unwrap_or_default(),
        doc: keys::doc(&field.attrs),
        ty: &field.ty,
        attribute,
        keys: Keys::parse(attribute, allowed)?,
    };
    match kind {
        "param" => field.parameter().map(Part::Parameter),
        "input" | "output" | "inout" => field.item().map(Part::Port),
        "clock" => field.clock().map(Part::Private),
        "var" => match field.keys.get("start").map(expression) {
            Some(start) => Ok(Part::Private(quote!(::tactus_sdk::Var::new(#start)))),
            None => unmarked(field.ty),
        },
        _ => field.item().map(Part::Private),
    }
}

fn unmarked(ty: &Type) -> Result<Part> {
    let attribute = match &*type_name(element(ty)) {
        "In" | "InFifo" | "InEvent" => "#[input]",
        "Out" | "OutFifo" => "#[output]",
        "Line" => "#[inout], or #[line] to keep it private",
        "Signal" => "#[signal]",
        "Fifo" => "#[fifo]",
        "Event" => "#[output], or #[event] to keep it private",
        "Clock" => "#[clock(period = \"1ms\")]",
        _ => {
            let default = quote_spanned!(ty.span()=> <#ty as ::core::default::Default>::default());
            return Ok(Part::Private(default));
        }
    };
    Err(Error::new_spanned(ty, format!("this field needs an attribute; mark it {attribute}")))
}

/// The type of the elements of an array or `Vec`, or else the type itself.
fn element(ty: &Type) -> &Type {
    match ty {
        Type::Array(array) => element(&array.elem),
        Type::Path(path) if type_name(ty) == "Vec" => {
            let arguments = path.path.segments.last().map(|last| &last.arguments);
            let Some(PathArguments::AngleBracketed(list)) = arguments else { return ty };
            let Some(GenericArgument::Type(inner)) = list.args.first() else { return ty };
            element(inner)
        }
        _ => ty,
    }
}

/// The last word of a type's path, or nothing.
fn type_name(ty: &Type) -> String {
    match ty {
        Type::Path(path) => path.path.segments.last().map(|last| last.ident.to_string()),
        _ => None,
    }
    .unwrap_or_default()
}

struct Marked<'a> {
    name: String,
    doc: String,
    ty: &'a Type,
    attribute: &'a Attribute,
    keys: Keys,
}

impl Marked<'_> {
    fn parameter(&self) -> Result<TokenStream> {
        let Self { name, doc, ty, .. } = self;
        if let Some(this) = self.keys.0.iter().find_map(|(_, value)| keys::find_self(value)) {
            let message = "a parameter cannot depend on another; check them in a #[structure]";
            return Err(Error::new(this, message));
        }
        let bound = |key| self.optional(key, &quote!(#ty));
        let (default, min, max, unit) =
            (bound("default")?, bound("min")?, bound("max")?, self.or("unit", quote!("")));
        let value_type = quote_spanned!(ty.span()=> <#ty as ::tactus_sdk::Data>::TYPE);
        Ok(quote!(::tactus_sdk::__private::Parameter {
            name: #name.into(),
            doc: #doc.into(),
            unit: ::std::string::String::from({ let unit: &str = #unit; unit }),
            ty: #value_type,
            default: #default,
            min: #min,
            max: #max,
        }))
    }

    fn item(&self) -> Result<TokenStream> {
        let (ty, marker, parts) = (self.ty, self.attribute.path(), parts());
        match (self.keys.get("len"), type_name(ty) == "Vec") {
            (None, true) => {
                let message = "a Vec needs its length; add a key such as `len = self.width`";
                return Err(Error::new_spanned(self.attribute, message));
            }
            (Some(len), false) => return Err(Error::new_spanned(len, "only a Vec takes `len`")),
            _ => {}
        }
        // An alias hides the type's name. Such a field is checked when the model is created.
        let refused = match &*type_name(element(ty)) {
            "In" | "Out" | "Event" | "InEvent" => {
                self.keys.name("capacity").zip(Some("is no FIFO"))
            }
            _ => None,
        };
        let refused = refused.or(match &*type_name(element(ty)) {
            "InFifo" | "OutFifo" | "Event" | "InEvent" => {
                self.keys.name("start").zip(Some("holds no value"))
            }
            _ => None,
        });
        if let Some((key, why)) = refused {
            let message = format!("`{}` {why}, so it takes no `{key}`", self.name);
            return Err(Error::new_spanned(key, message));
        }
        let field = quote_spanned!(ty.span()=>
            <#ty as ::tactus_sdk::__private::Field<::tactus_sdk::__private::attribute::#marker>>
        );
        let [start, min, max] =
            ["start", "min", "max"].map(|key| self.optional(key, &quote!(#field::Value)));
        let spec = self.spec(start?, [min?, max?]);
        Ok(quote!(#field::declare(#spec, #parts)))
    }

    fn clock(&self) -> Result<TokenStream> {
        let missing = || Error::new_spanned(self.attribute, "add a key such as `period = \"1ms\"`");
        let period = keys::period(self.keys.get("period").ok_or_else(missing)?)?;
        let offset = self.keys.get("offset").map(keys::duration).transpose()?;
        let offset = offset.unwrap_or(quote!(::core::time::Duration::ZERO));
        let (duty, output) = (self.or("duty", quote!(0.5)), self.or("output", quote!(false)));
        let none = || quote!(::core::option::Option::None);
        let (spec, parts) = (self.spec(none(), [none(), none()]), parts());
        let clock = quote!(::tactus_sdk::__private::ClockSpec {
            period: #period,
            offset: ::tactus_sdk::__private::nanos(#offset),
            duty: #duty,
        });
        let span = Span::call_site().located_at(self.ty.span());
        Ok(quote_spanned!(span=> ::tactus_sdk::__private::clock(#spec, #clock, #output, #parts)))
    }

    fn spec(&self, start: TokenStream, [min, max]: [TokenStream; 2]) -> TokenStream {
        let Self { name, doc, .. } = self;
        let (unit, capacity) = (self.or("unit", quote!("")), self.or("capacity", quote!(0)));
        let len = self.or("len", quote!(0));
        quote!(::tactus_sdk::__private::Spec {
            name: #name.into(),
            doc: #doc,
            unit: #unit,
            start: #start,
            range: [#min, #max],
            capacity: #capacity,
            len: (#len) as usize,
        })
    }

    fn or(&self, key: &str, default: TokenStream) -> TokenStream {
        self.keys.get(key).map_or(default, expression)
    }

    /// A key as an `Option<Value>` of the type `ty`.
    fn optional(&self, key: &str, ty: &TokenStream) -> Result<TokenStream> {
        let Some(value) = self.keys.get(key) else {
            return Ok(quote!(::core::option::Option::None));
        };
        let value = self.value(value, ty)?;
        Ok(quote!(::core::option::Option::Some(#value)))
    }

    /// A string has the form that the command line takes, and anything else is a Rust expression.
    fn value(&self, value: &Expr, ty: &TokenStream) -> Result<TokenStream> {
        let name = &self.name;
        let typed = match (&*type_name(self.ty), keys::string(value)) {
            ("Period", _) => keys::period(value)?,
            ("Duration", _) => keys::duration(value)?,
            (_, Some(text)) => {
                return Ok(quote!(::tactus_sdk::__private::parse::<#ty>(#name, #text)));
            }
            (_, None) => expression(value),
        };
        Ok(quote!({ let value: #ty = #typed; ::tactus_sdk::Data::to_value(&value) }))
    }
}
