//! `#[processes]`.

use crate::fields::parts;
use crate::keys::{self, Keys, expression, this};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Attribute, Error, Expr, ImplItem, ImplItemFn, ItemImpl, Result, ReturnType, Signature};

/// Each key but `on` is the name of a method of `Declared`.
const ATTRIBUTES: [(&str, &[&str]); 5] = [
    ("method", &["on", "initialize"]),
    ("thread", &["on", "initialize"]),
    ("task", &TASK_KEYS),
    ("continuous", &[]),
    ("structure", &[]),
];

const TASK_KEYS: [&str; 11] = [
    "on",
    "period",
    "offset",
    "priority",
    "deadline",
    "execution",
    "logical_time",
    "preemptive",
    "interrupt",
    "after",
    "locks",
];

pub fn expand(mut block: ItemImpl) -> TokenStream {
    let (mut errors, mut starts) = (TokenStream::new(), Vec::new());
    if let Some((_, name, _)) = &block.trait_ {
        let message = "#[processes] goes on the model's own `impl` block, not on a trait's";
        errors.extend(Error::new_spanned(name, message).into_compile_error());
    }
    for item in &mut block.items {
        if let ImplItem::Fn(function) = item {
            starts.extend(keys::keep(&mut errors, start(function)));
            function.attrs.retain(|attribute| {
                !ATTRIBUTES.iter().any(|(name, _)| attribute.path().is_ident(name))
            });
        }
    }
    let (model, this, parts) = (&block.self_ty, this(), parts());
    quote! {
        #errors
        #block

        #[allow(clippy::match_single_binding, clippy::needless_match)]
        impl ::tactus_sdk::Processes for #model {
            fn start(#this: &::std::rc::Rc<Self>, #parts: &mut ::tactus_sdk::Parts) {
                #(#starts)*
            }
        }
    }
}

/// The statement that adds a function to `parts`, if it is marked.
fn start(function: &ImplItemFn) -> Result<TokenStream> {
    let names = ATTRIBUTES.iter().map(|(name, _)| *name);
    let Some((attribute, index)) = keys::only(&function.attrs, names)? else {
        return Ok(TokenStream::new());
    };
    let (kind, allowed) = ATTRIBUTES[index];
    let keys = Keys::parse(attribute, allowed)?;
    check_signature(kind, &function.sig)?;
    check_release(kind, attribute, &keys)?;
    let (this, parts, call) = (this(), parts(), &function.sig.ident);
    let name = call.unraw().to_string();
    let share = quote!(let #this = ::std::rc::Rc::clone(&#this););
    let added = match kind {
        "method" => quote!(#parts.method(#name, { #share move || #this.#call() })),
        "thread" => quote!(#parts.thread(#name, { #share async move { #this.#call().await } })),
        "task" => quote! {
            #parts.task(#name, { #share move || { #share async move { #this.#call().await } } })
        },
        "continuous" => quote! {
            ::tactus_sdk::__if_continuous!(#parts.continuous(#name, #this, #this.#call()))
        },
        _ => quote!(#this.#call(#parts)),
    };
    let settings = keys.0.iter().map(|(key, value)| setting(key, value));
    let settings = settings.collect::<Result<TokenStream>>()?;
    let conditions = function.attrs.iter().filter(|attribute| attribute.path().is_ident("cfg"));
    Ok(quote!(#(#conditions)* { #added #settings; }))
}

fn setting(key: &Ident, value: &Expr) -> Result<TokenStream> {
    let value = match (&*key.to_string(), value) {
        ("on", Expr::Array(list)) => return list.elems.iter().map(trigger).collect(),
        ("on", _) => return trigger(value),
        ("after" | "locks", Expr::Array(list)) => {
            return list.elems.iter().map(|value| setting(key, value)).collect();
        }
        ("after", _) => {
            let task = name(value, "name a task without quotes, like `after = sample`")?;
            let text = task.unraw().to_string();
            quote!({ let _exists = Self::#task; #text })
        }
        ("locks", _) => {
            let field = name(value, "name a `Resource` field without quotes, like `locks = bus`")?;
            let (this, text) = (this(), field.unraw().to_string());
            quote!(#text, &#this.#field)
        }
        ("period", _) => keys::period(value)?,
        ("offset" | "deadline" | "execution" | "logical_time", _) => keys::duration(value)?,
        _ => expression(value),
    };
    Ok(quote!(.#key(#value)))
}

fn name<'a>(value: &'a Expr, advice: &str) -> Result<&'a Ident> {
    let name = if let Expr::Path(path) = value { path.path.get_ident() } else { None };
    name.ok_or_else(|| Error::new_spanned(value, advice))
}

/// `clock.rising()` is short for `self.clock.rising()`.
fn trigger(value: &Expr) -> Result<TokenStream> {
    let mut first = value;
    let is_field = loop {
        first = match first {
            Expr::MethodCall(call) => &call.receiver,
            Expr::Field(field) => &field.base,
            Expr::Index(index) => &index.expr,
            Expr::Path(path) => break path.path.get_ident().is_some_and(|name| name != "self"),
            Expr::Lit(_) => {
                let message =
                    "name a field without quotes, like `on = input` or `on = clock.rising()`";
                return Err(Error::new_spanned(value, message));
            }
            Expr::Binary(_) | Expr::Tuple(_) => {
                let message =
                    "give several triggers as a list, like `on = [reset, clock.rising()]`";
                return Err(Error::new_spanned(value, message));
            }
            _ => break false,
        };
    };
    let (this, written) = (this(), expression(value));
    let whole = if is_field { quote!(#this.#written) } else { written };
    // Through the variable, an error of type points at the trigger and not at the macro.
    Ok(quote_spanned!(value.span()=> .on(match &#whole { triggers => triggers })))
}

fn check_signature(kind: &str, signature: &Signature) -> Result<()> {
    let refuse = |tokens: &dyn ToTokens, message: String| Err(Error::new_spanned(tokens, message));
    let (waits, is_structure) = (matches!(kind, "thread" | "task"), kind == "structure");
    let wanted = if is_structure { "(&self, parts: &mut Parts)" } else { "(&self)" };
    match (signature.asyncness, signature.receiver(), &signature.output) {
        (None, ..) if waits => refuse(&signature.fn_token, format!("a {kind} is an `async fn`")),
        (Some(word), ..) if !waits => {
            refuse(&word, format!("a {kind} cannot wait; remove `async`, or make this a #[thread]"))
        }
        (_, Some(receiver), _) if receiver.mutability.is_some() => refuse(
            receiver,
            "processes share the model, so take `&self` and keep state in a `Var` field".into(),
        ),
        (_, _, ReturnType::Default) if kind == "continuous" => {
            refuse(&signature.ident, "return the equations, as an `Ode<Self, S>`".into())
        }
        (_, _, ReturnType::Type(_, ty)) if kind != "continuous" => {
            refuse(ty, format!("a {kind} returns nothing; to end the run, use `fail!`"))
        }
        (_, Some(receiver), _)
            if matches!(*receiver.ty, syn::Type::Reference(_))
                && signature.inputs.len() == 1 + usize::from(is_structure) =>
        {
            Ok(())
        }
        _ => Err(Error::new(signature.paren_token.span.join(), format!("a {kind} takes {wanted}"))),
    }
}

/// Refuses a process that nothing would ever start.
fn check_release(kind: &str, attribute: &Attribute, keys: &Keys) -> Result<()> {
    let has = |key| keys.get(key).is_some();
    let is_held = keys.get("initialize").is_some_and(|value| quote!(#value).to_string() == "false");
    let message = match kind {
        "task" if !has("on") && !has("period") && !has("after") => {
            "nothing releases this task; add `period`, `on` or `after`"
        }
        _ if is_held && !has("on") => "nothing starts this process; add `on`",
        _ => return Ok(()),
    };
    Err(Error::new_spanned(attribute, message))
}
