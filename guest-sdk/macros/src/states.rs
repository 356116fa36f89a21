//! `#[derive(States)]`.

use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;
use syn::{Data, DataStruct, DeriveInput, Error, Fields};

pub fn expand(input: DeriveInput) -> TokenStream {
    let Data::Struct(DataStruct { fields: Fields::Named(fields), .. }) = &input.data else {
        let message = "states are a struct with named fields, each an f64 or an array of them";
        return Error::new_spanned(&input.ident, message).into_compile_error();
    };
    let fields: Vec<_> = fields.named.iter().flat_map(|field| &field.ident).collect();
    let names = fields.iter().map(|field| field.unraw().to_string());
    let (ty, (generics, arguments, bounds)) = (&input.ident, input.generics.split_for_impl());
    let states = quote!(::tactus_sdk::States);
    quote! {
        impl #generics #states for #ty #arguments #bounds {
            fn name(&self, own: &str, names: &mut ::std::vec::Vec<::std::string::String>) {
                let dot = if own.is_empty() { "" } else { "." };
                #(#states::name(&self.#fields, &[own, dot, #names].concat(), names);)*
            }

            #[inline]
            fn visit(&mut self, visit: &mut impl ::core::ops::FnMut(&mut f64)) {
                #(#states::visit(&mut self.#fields, visit);)*
            }
        }
    }
}
