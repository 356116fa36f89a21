//! A clocked 4-bit arithmetic and logic unit.

use tactus_sdk::prelude::*;

/// Applies one of eight operations to two 4-bit operands at each rising edge of its clock.
#[derive(Model)]
struct Alu {
    /// The first operand.
    #[input]
    a: In<UInt<4>>,
    /// The second operand.
    #[input]
    b: In<UInt<4>>,
    /// 0 add, 1 subtract, 2 and, 3 or, 4 exclusive or, 5 invert a, 6 shift a left by b, 7 right by b.
    #[input]
    operation: In<UInt<3>>,
    /// The low four bits of the result.
    #[output]
    result: Out<UInt<4>>,
    /// The clock's period.
    #[param(default = "1ms")]
    period: Period,
    #[clock(period = self.period)]
    clock: Clock,
}

#[processes]
impl Alu {
    #[method(on = clock.rising(), initialize = false)]
    fn compute(&self) {
        let (a, b) = (self.a.read().get(), self.b.read().get());
        self.result.write(UInt::new(match self.operation.read().get() {
            0 => a + b,
            1 => a.wrapping_sub(b),
            2 => a & b,
            3 => a | b,
            4 => a ^ b,
            5 => !a,
            6 => a << b,
            _ => a >> b,
        }));
    }
}

export!(Alu);

#[cfg(test)]
mod tests {
    use super::*;
    use tactus_sdk::Bench;

    #[test]
    fn each_operation_wraps_to_four_bits_and_waits_for_the_clock() {
        let mut bench = Bench::<Alu>::new();
        let mut before = bench.read(|alu| &alu.result);
        bench.write(|alu| &alu.a, UInt::new(0b1110));
        bench.write(|alu| &alu.b, UInt::new(0b0011));
        let results = [0b0001, 0b1011, 0b0010, 0b1111, 0b1101, 0b0001, 0b0000, 0b0001];
        for (operation, result) in (0..).zip(results) {
            bench.write(|alu| &alu.operation, UInt::new(operation));
            assert_eq!(bench.read(|alu| &alu.result), before);
            bench.run_for(1.millis());
            before = bench.read(|alu| &alu.result);
            assert_eq!(before.get(), result, "operation {operation}");
        }
    }
}
