//! Macros that compile only while a type keeps the traits, fields, variants and methods they list.

/// Stands for a value in code that is compiled and never run.
pub fn any<T>() -> T {
    unreachable!("signatures are only compiled")
}

/// One type has all these traits.
macro_rules! implements {
    ($ty:ty: $($bound:path),* $(,)?) => {
        const _: () = {
            const fn check<T: $($bound +)*>() {}
            check::<$ty>();
        };
    };
}

/// All these types have one trait.
macro_rules! implement {
    ($bound:path: $($ty:ty),*) => { $(implements!($ty: $bound);)* };
}

/// The fields can be read and assigned. The struct may have more.
macro_rules! fields {
    ($ty:ty { $($name:tt: $field:ty),* $(,)? }) => {
        const _: fn(&mut $ty) = |it| { $(let _: &mut $field = &mut it.$name;)* };
    };
}

/// The struct has exactly these fields, so a program can write it as a literal.
macro_rules! literal {
    ($ty:ty { $($name:tt: $field:ty),* $(,)? }) => {
        #[allow(clippy::init_numbered_fields)]
        const _: fn() -> $ty = || {
            type This = $ty;
            This { $($name: $crate::signatures::any::<$field>()),* }
        };
    };
}

/// The variants can be built. The enum may have more.
macro_rules! variants {
    ($ty:ty { $($name:ident $(($($part:ty),*))?),* $(,)? }) => {
        $(const _: fn() -> $ty = || <$ty>::$name $(($($crate::signatures::any::<$part>()),*))?;)*
    };
}

/// The enum has exactly these variants, so a program can match it with no wildcard.
macro_rules! exhaustive {
    ($ty:ty { $($name:ident $(($($part:ty),*))?),* $(,)? }) => {
        variants!($ty { $($name $(($($part),*))?),* });
        const _: fn($ty) = |it| {
            type This = $ty;
            match it { $(This::$name { .. } => {})* }
        };
    };
}

/// The associated constants have these types.
macro_rules! constants {
    ($ty:ty { $($name:ident: $constant:ty),* }) => { $(const _: $constant = <$ty>::$name;)* };
}

/// The methods can be called with these signatures. Generic parameters go in square brackets.
macro_rules! methods {
    ($ty:ty { $(fn $name:ident $([$($generic:tt)*])? ($($arguments:tt)*) $(-> $result:ty)?;)* }) => {
        $(method!($ty, $name, [$($($generic)*)?], ($($arguments)*), [$(-> $result)?]);)*
    };
}

/// Wraps one method in a trait method of the released signature, which passes its arguments on.
macro_rules! method {
    (@wrap $ty:ty, $name:ident, [$($generic:tt)*], $arguments:tt, [$($result:tt)*], $passed:tt) => {
        #[allow(dead_code)]
        const _: () = {
            trait Released: Sized {
                fn released<$($generic)*> $arguments $($result)*;
            }
            impl Released for $ty {
                fn released<$($generic)*> $arguments $($result)* { <$ty>::$name $passed }
            }
        };
    };
    ($ty:ty, $name:ident, $generic:tt, (&mut $this:ident $(, $a:ident: $t:ty)* $(,)?), $result:tt) => {
        method!(@wrap $ty, $name, $generic, (&mut $this $(, $a: $t)*), $result, ($this $(, $a)*));
    };
    ($ty:ty, $name:ident, $generic:tt, (&$this:ident $(, $a:ident: $t:ty)*), $result:tt) => {
        method!(@wrap $ty, $name, $generic, (&$this $(, $a: $t)*), $result, ($this $(, $a)*));
    };
    ($ty:ty, $name:ident, $generic:tt, ($this:ident $(, $a:ident: $t:ty)*), $result:tt) => {
        method!(@wrap $ty, $name, $generic, ($this $(, $a: $t)*), $result, ($this $(, $a)*));
    };
    ($ty:ty, $name:ident, $generic:tt, ($($a:ident: $t:ty),*), $result:tt) => {
        method!(@wrap $ty, $name, $generic, ($($a: $t),*), $result, ($($a),*));
    };
}
