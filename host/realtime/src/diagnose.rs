//! Checks of how well this machine can keep time.

use crate::setup::{GRANT_MEMORY, GRANT_PRIORITY, LIFT_THROTTLE, throttle};
use crate::{Interrupt, Pacer, Pacing, Setup, Spin, Spread};
use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit};
use tactus_error::{Finding, Result, Verdict};

/// The bit of `CAP_IPC_LOCK` in a set of capabilities.
const LOCK_CAPABILITY: u32 = 14;

/// Examines the machine. It takes about a quarter of a second, and changes nothing.
pub fn diagnose() -> Vec<Finding> {
    vec![
        preemption(&read("/proc/sys/kernel/osrelease"), &read("/proc/sys/kernel/version")),
        clock_source(&read("/sys/devices/system/clocksource/clocksource0/current_clocksource")),
        throttling(throttle()),
        swap(&read("/proc/swaps")),
        priority(),
        memory(),
        latency(),
    ]
}

fn read(path: &str) -> String {
    std::fs::read_to_string(path).unwrap_or_default().trim().to_owned()
}

fn fine(subject: &str, detail: impl Into<String>) -> Finding {
    Finding { subject: subject.into(), verdict: Verdict::Ok, detail: detail.into(), fix: None }
}

fn advice(subject: &str, detail: impl Into<String>, fix: impl Into<String>) -> Finding {
    Finding { verdict: Verdict::Advice, fix: Some(fix.into()), ..fine(subject, detail) }
}

fn preemption(release: &str, version: &str) -> Finding {
    if version.contains("PREEMPT_RT") {
        return fine("kernel", format!("Linux {release}, fully preemptible (PREEMPT_RT)"));
    }
    advice(
        "kernel",
        format!("Linux {release} without PREEMPT_RT, so a wake-up can be milliseconds late"),
        "for hard deadlines, boot a PREEMPT_RT kernel (Debian: linux-image-rt-amd64)",
    )
}

fn clock_source(name: &str) -> Finding {
    match name {
        "" => fine("clock source", "not shown by this system"),
        "hpet" | "acpi_pm" | "jiffies" | "refined-jiffies" | "pit" => advice(
            "clock source",
            format!("{name}, which is slow or coarse to read"),
            "boot with `clocksource=tsc`, if the processor's counter is stable",
        ),
        _ => fine("clock source", name),
    }
}

fn throttling(share: Option<f64>) -> Finding {
    let Some(share) = share else { return fine("real-time throttle", "off") };
    advice(
        "real-time throttle",
        format!("a run with a priority is stopped once it uses {:.0}% of a CPU", share * 100.0),
        format!("for a run that has a priority and never sleeps: {LIFT_THROTTLE}"),
    )
}

fn swap(table: &str) -> Finding {
    let sizes = table.lines().skip(1).filter_map(|line| line.split_whitespace().nth(2));
    match sizes.filter_map(|size| size.parse::<u64>().ok()).sum::<u64>() {
        0 => fine("swap", "none"),
        kilobytes => advice(
            "swap",
            format!("{} MB, so a run can stall on a page fault", kilobytes.div_ceil(1024)),
            "run with `--lock-memory`, or `sudo swapoff -a`",
        ),
    }
}

fn priority() -> Finding {
    let setup = Setup { priority: Some(1), ..Setup::default() };
    if std::thread::spawn(move || setup.apply().is_ok()).join().unwrap_or(false) {
        return fine("real-time priority", "allowed");
    }
    advice("real-time priority", "not allowed, so `--priority` will be refused", GRANT_PRIORITY)
}

fn memory() -> Finding {
    let status = read("/proc/self/status");
    let effective = status.lines().find_map(|line| line.strip_prefix("CapEff:"));
    let effective = effective.and_then(|bits| u64::from_str_radix(bits.trim(), 16).ok());
    // A capability inside a user namespace does not lift the limit.
    let outermost = read("/proc/self/uid_map").ends_with(&u32::MAX.to_string());
    let capable = outermost && effective.is_some_and(|bits| bits >> LOCK_CAPABILITY & 1 == 1);
    let limit = getrlimit(Resource::RLIMIT_MEMLOCK).map_or(0, |(soft, _)| soft);
    if capable || limit == RLIM_INFINITY {
        return fine("locked memory", "allowed");
    }
    let detail = format!("limited to {} kB, so `--lock-memory` will be refused", limit / 1024);
    advice("locked memory", detail, GRANT_MEMORY)
}

fn latency() -> Finding {
    const SUBJECT: &str = "wake-up latency";
    match measure_wake_ups() {
        Err(error) => Finding {
            verdict: Verdict::Problem,
            ..advice(SUBJECT, error.message(), "raise the limit on open files with `ulimit -n`")
        },
        Ok(Spread { p50, p99, max, .. }) => {
            let detail = format!("median {p50:.0}us, 99% under {p99:.0}us, worst {max:.0}us");
            if p99 <= 500.0 {
                return fine(SUBJECT, detail);
            }
            advice(SUBJECT, detail, "for tighter timing, run with `--spin always` on an idle CPU")
        }
    }
}

fn measure_wake_ups() -> Result<Spread> {
    let pacing = Pacing { spin: Spin::Before(0), ..Pacing::default() };
    let mut pacer = Pacer::new(&pacing, Interrupt::new())?;
    for _ in 0..200 {
        pacer.start(0);
        pacer.wait(1_000_000)?;
    }
    Ok(pacer.report().lateness)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_real_time_kernel_needs_no_advice() {
        assert_eq!(preemption("6.1", "#1 SMP PREEMPT_RT Debian").verdict, Verdict::Ok);
        assert_eq!(preemption("6.1", "#1 SMP PREEMPT_DYNAMIC").verdict, Verdict::Advice);
    }

    #[test]
    fn swap_areas_are_added_up() {
        let header = "Filename\tType\tSize\tUsed\tPriority";
        assert_eq!(swap(header).verdict, Verdict::Ok);
        let two = format!("{header}\n/a file 1048576 0 -2\n/b partition 1048576 12 -3");
        assert!(swap(&two).detail.starts_with("2048 MB"));
    }

    #[test]
    fn slow_clocks_and_the_throttle_get_a_fix() {
        assert_eq!(clock_source("tsc").fix, None);
        assert!(clock_source("hpet").fix.is_some());
        assert_eq!(throttling(None).fix, None);
        assert!(throttling(Some(0.95)).detail.contains("95%"));
    }
}
