//! Models to export as FMUs.

use tactus_sdk::prelude::*;

/// Raises `b` once, for a short time.
#[derive(Model)]
struct Pulse {
    #[param(default = "27.000123ms")]
    from: Duration,
    #[param(default = "6ms")]
    width: Duration,
    #[output]
    b: Out<bool>,
    #[output]
    ticks: Out<u32>,
    #[param(default = 0)]
    spares: u32,
    #[output(len = self.spares)]
    spare: Vec<Out<u8>>,
}

#[processes]
impl Pulse {
    #[thread]
    async fn pulse(&self) {
        delay(self.from).await;
        self.b.write(true);
        delay(self.width).await;
        self.b.write(false);
    }

    #[thread]
    async fn tick(&self) {
        for ticks in 1.. {
            delay(7.millis()).await;
            self.ticks.write(ticks);
        }
    }
}

macro_rules! mirror {
    ($($input:ident $output:ident $ty:ty;)*) => {
        #[doc = "Copies <every> \"type\" & says so: 100% #r1# \u{1b}[2J µ"]
        #[derive(Model)]
        struct Types {
            $(
                #[input]
                $input: In<$ty>,
                #[output]
                $output: Out<$ty>,
            )*
            #[param(default = "<a & \"b\">")]
            greeting: String,
            #[output]
            greeted: Out<String>,
            #[output(unit = "km/h")]
            time: Out<f64>,
        }

        #[processes]
        impl Types {
            #[method(on = [$($input),*])]
            fn copy(&self) {
                $(self.$output.write(self.$input.read());)*
                self.greeted.write(self.greeting.clone());
            }
        }
    };
}

mirror! {
    flag flag_out bool;
    wire wire_out Logic;
    u1 u1_out UInt<1>;
    u9 u9_out UInt<9>;
    u17 u17_out UInt<17>;
    word word_out u32;
    u33 u33_out UInt<33>;
    long long_out u64;
    byte byte_out i8;
    i9 i9_out Int<9>;
    int int_out i32;
    i33 i33_out Int<33>;
    single single_out f32;
    double double_out f64;
    span span_out Duration;
    bits bits_out Bits<12>;
    wires wires_out Logics<3>;
    text text_out String;
}

export!(Pulse, Types);
