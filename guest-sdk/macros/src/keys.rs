//! The `key = value` lists in attributes.

use proc_macro2::{Group, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Attribute, Error, Expr, ExprLit, Lit, LitStr, Meta, Result, Token};
use tactus_abi::{Period, parse_time};

/// The keys that may stand alone, which gives them the value `true`.
const FLAGS: [&str; 4] = ["output", "initialize", "interrupt", "preemptive"];

/// One attribute's keys, in their order.
pub struct Keys(pub Vec<(Ident, Expr)>);

impl Keys {
    pub fn parse(attribute: &Attribute, allowed: &[&str]) -> Result<Self> {
        let mut keys = Self(Vec::new());
        if matches!(attribute.meta, Meta::Path(_)) {
            return Ok(keys);
        }
        attribute.parse_nested_meta(|meta| {
            let key = meta.path.require_ident()?;
            if !allowed.iter().any(|allowed| key == allowed) {
                let name = attribute.path().to_token_stream();
                return Err(meta.error(match allowed {
                    [] => format!("#[{name}] takes no keys"),
                    _ => format!("#[{name}] has no key `{key}`; it takes {}", allowed.join(", ")),
                }));
            }
            if keys.get(&key.to_string()).is_some() {
                return Err(meta.error(format!("`{key}` is given twice; keep one")));
            }
            let value = match meta.input.peek(Token![=]) {
                true => meta.value()?.parse()?,
                false if FLAGS.iter().any(|flag| key == flag) => {
                    syn::parse_quote_spanned!(key.span()=> true)
                }
                false => return Err(meta.error(format!("give `{key}` a value: `{key} = ...`"))),
            };
            keys.0.push((key.clone(), value));
            Ok(())
        })?;
        Ok(keys)
    }

    pub fn get(&self, key: &str) -> Option<&Expr> {
        self.0.iter().find(|(name, _)| name == key).map(|(_, value)| value)
    }

    /// The key as it was written, to point at.
    pub fn name(&self, key: &str) -> Option<&Ident> {
        self.0.iter().map(|(name, _)| name).find(|name| *name == key)
    }
}

/// The variable that stands for `self` in an attribute.
pub fn this() -> Ident {
    Ident::new("this", Span::mixed_site())
}

/// An expression with `self` replaced by [`this`].
pub fn expression(value: &impl ToTokens) -> TokenStream {
    let replace = |token| match token {
        TokenTree::Ident(word) if word == "self" => {
            Ident::new("this", Span::mixed_site().located_at(word.span())).into()
        }
        TokenTree::Group(old) => {
            let mut group = Group::new(old.delimiter(), expression(&old.stream()));
            group.set_span(old.span());
            TokenTree::from(group)
        }
        other => other,
    };
    value.to_token_stream().into_iter().map(replace).collect()
}

/// The place of the first `self` in an expression.
pub fn find_self(value: &impl ToTokens) -> Option<Span> {
    value.to_token_stream().into_iter().find_map(|token| match token {
        TokenTree::Ident(word) if word == "self" => Some(word.span()),
        TokenTree::Group(group) => find_self(&group.stream()),
        _ => None,
    })
}

pub fn string(value: &Expr) -> Option<&LitStr> {
    match value {
        Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) => Some(text),
        _ => None,
    }
}

fn refuse_number(value: &Expr) -> Result<()> {
    match value {
        Expr::Lit(_) => Err(Error::new_spanned(value, "give a time with its unit, like \"10ms\"")),
        _ => Ok(()),
    }
}

/// A `Duration`, from a string that is checked now or from an expression.
pub fn duration(value: &Expr) -> Result<TokenStream> {
    let Some(text) = string(value) else {
        return refuse_number(value).map(|()| expression(value));
    };
    let nanos = parse_time(&text.value()).map_err(|problem| Error::new(text.span(), problem))?;
    Ok(quote!(::core::time::Duration::from_nanos(#nanos)))
}

/// A `Period`, from a string that is checked now or from an expression.
pub fn period(value: &Expr) -> Result<TokenStream> {
    let Some(text) = string(value) else {
        refuse_number(value)?;
        let period = expression(value);
        return Ok(quote_spanned!(value.span()=> ::tactus_sdk::IntoPeriod::into_period(#period)));
    };
    let period: Period =
        text.value().parse().map_err(|problem| Error::new(text.span(), problem))?;
    let (numerator, denominator) = period.ratio();
    Ok(quote!(::tactus_sdk::Period::new(#numerator, #denominator).unwrap()))
}

/// The first paragraph of a doc comment, on one line.
pub fn doc(attributes: &[Attribute]) -> String {
    let lines = attributes.iter().filter(|attribute| attribute.path().is_ident("doc"));
    let lines = lines.filter_map(|line| string(&line.meta.require_name_value().ok()?.value));
    let lines = lines.map(|line| line.value().trim().to_owned());
    lines.take_while(|line| !line.is_empty()).collect::<Vec<_>>().join(" ")
}

/// The one attribute that has a name out of `names`, if there is one, with that name's place.
pub fn only<'a, 'n>(
    attributes: &'a [Attribute],
    names: impl Iterator<Item = &'n str> + Clone,
) -> Result<Option<(&'a Attribute, usize)>> {
    let mut found = attributes.iter().filter_map(|attribute| {
        Some((attribute, names.clone().position(|name| attribute.path().is_ident(name))?))
    });
    match (found.next(), found.next()) {
        (Some((first, _)), Some((second, _))) => {
            let name = first.path().to_token_stream();
            Err(Error::new_spanned(second, format!("this is a #[{name}] already; keep one")))
        }
        (first, _) => Ok(first),
    }
}

/// Keeps the error of a result, so that one build shows them all.
pub fn keep<T>(errors: &mut TokenStream, result: Result<T>) -> Option<T> {
    result.map_err(|error| errors.extend(error.into_compile_error())).ok()
}
