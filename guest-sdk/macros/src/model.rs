//! `#[derive(Model)]`.

use crate::fields::{self, Part};
use crate::keys;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Data, DeriveInput, Error, Field, Fields};

/// Fields, each with the expression for it.
type Group<'a> = Vec<(&'a Field, TokenStream)>;

pub fn expand(input: DeriveInput) -> TokenStream {
    let fields = match &input.data {
        Data::Struct(data) if !matches!(data.fields, Fields::Unnamed(_)) => &data.fields,
        _ => return refuse(&input.ident, "a model is a struct with named fields"),
    };
    if !input.generics.params.is_empty() {
        return refuse(&input.generics, "a model cannot be generic; use a #[param] instead");
    }
    let mut errors = TokenStream::new();
    let (mut parameters, mut ports, mut private) = (Group::new(), Group::new(), Group::new());
    for field in fields {
        match keys::keep(&mut errors, fields::expand(field)) {
            Some(Part::Parameter(made)) => parameters.push((field, made)),
            Some(Part::Port(made)) => ports.push((field, made)),
            Some(Part::Private(made)) => private.push((field, made)),
            // The model is still declared, so that the one error is all that the author sees.
            None => private.push((field, quote!((|| ::core::unreachable!())()))),
        }
    }
    let implementation = implement(&input, &parameters, &ports, &private);
    quote!(#errors #implementation)
}

fn refuse(tokens: &impl ToTokens, message: &str) -> TokenStream {
    Error::new_spanned(tokens, message).into_compile_error()
}

fn names<'a>(group: &Group<'a>) -> Vec<&'a Option<Ident>> {
    group.iter().map(|(field, _)| &field.ident).collect()
}

fn made<'a>(group: &'a Group<'_>) -> impl Iterator<Item = &'a TokenStream> {
    group.iter().map(|(_, made)| made)
}

fn declarations(group: &Group<'_>) -> TokenStream {
    let declare = |(Field { ident, ty, .. }, _): &(&Field, _)| quote!(pub #ident: #ty,);
    group.iter().map(declare).collect()
}

/// In each step `this` is a struct with the parameters, so that attributes can say `self.name`.
fn implement(
    input: &DeriveInput,
    parameters: &Group<'_>,
    ports: &Group<'_>,
    private: &Group<'_>,
) -> TokenStream {
    let DeriveInput { ident: model, vis, .. } = input;
    let (name, doc) = (model.to_string(), keys::doc(&input.attrs));
    let wiring = format_ident!("{model}Wiring", span = Span::call_site());
    let (this, parts) = (keys::this(), fields::parts());
    let arguments = Ident::new("arguments", Span::mixed_site());
    let (parameter_fields, port_fields) = (declarations(parameters), declarations(ports));
    let (parameter_names, port_names, private_names) =
        (names(parameters), names(ports), names(private));
    let (declared, port_values, private_values) = (made(parameters), made(ports), made(private));
    let is_clock = |field: &Field| field.attrs.iter().any(|mark| mark.path().is_ident("clock"));
    let clocks = private.iter().filter(|(field, _)| is_clock(field)).map(|(field, _)| &field.ident);
    let values = parameters.iter().zip(0usize..).map(|((field, _), index)| {
        let ty = &field.ty;
        quote_spanned!(ty.span()=> ::tactus_sdk::__private::argument::<#ty>(#arguments, #index))
    });
    quote! {
        #[allow(missing_docs, unused_parens, clippy::unnecessary_cast)]
        const _: () = {
            #vis struct #wiring { #parameter_fields #port_fields }

            impl ::tactus_sdk::__private::WiringOf for #wiring {
                type Model = #model;
            }

            impl ::tactus_sdk::Model for #model {
                type Wiring = #wiring;

                const NAME: &'static str = #name;
                const DOC: &'static str = #doc;

                fn parameters() -> ::std::vec::Vec<::tactus_sdk::__private::Parameter> {
                    ::std::vec![#(#declared),*]
                }

                fn declare(
                    #arguments: &[::tactus_sdk::Value],
                    #parts: &mut ::tactus_sdk::Parts,
                ) -> #wiring {
                    struct TactusParameters { #parameter_fields }
                    let #this = TactusParameters { #(#parameter_names: #values),* };
                    #wiring {
                        #(#port_names: #port_values,)*
                        #(#parameter_names: #this.#parameter_names,)*
                    }
                }

                fn assemble(#this: #wiring, #parts: &mut ::tactus_sdk::Parts) -> Self {
                    Self {
                        #(#private_names: #private_values,)*
                        #(#parameter_names: #this.#parameter_names,)*
                        #(#port_names: #this.#port_names,)*
                    }
                }
            }

            // A field that only attributes or the host use is in use all the same.
            const _: fn(&#model) = |#this| {
                let _ = (#(&#this.#parameter_names,)* #(&#this.#port_names,)* #(&#this.#clocks,)*);
            };
        };
    }
}
