// The stock models `ring` and `timers` in SystemC.
//
//     speed ring|timers COUNT MICROSECONDS
//
// It prints the model's output after the instant at that time, and the seconds that the run took.

#include <chrono>
#include <cstdint>
#include <cstdio>
#include <memory>
#include <string>
#include <systemc>
#include <vector>

using namespace sc_core;

struct Stage : sc_module {
    sc_in<bool> clock;
    sc_in<uint32_t> d;
    sc_out<uint32_t> q;
    uint32_t index;

    SC_HAS_PROCESS(Stage);
    Stage(sc_module_name name, uint32_t index) : sc_module(name), index(index) {
        SC_METHOD(step);
        sensitive << clock.pos();
        dont_initialize();
    }

    void step() { q.write(d.read() * 1664525u + 1013904223u + index); }
};

struct Timer : sc_module {
    uint64_t index;
    uint64_t &sum;

    SC_HAS_PROCESS(Timer);
    Timer(sc_module_name name, uint64_t index, uint64_t &sum)
        : sc_module(name), index(index), sum(sum) {
        SC_THREAD(count);
    }

    void count() {
        const sc_time period(double(1 + index % 7), SC_US);
        for (;;) {
            wait(period);
            sum += index + 1;
        }
    }
};

// Elaboration is not timed. The extra nanosecond takes in the instant at the stop time.
static double run(double microseconds) {
    sc_start(SC_ZERO_TIME);
    const auto began = std::chrono::steady_clock::now();
    sc_start(sc_time(microseconds, SC_US) + sc_time(1, SC_NS));
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
}

int sc_main(int count, char **words) {
    if (count != 4) return 2;
    const uint32_t size = std::stoul(words[2]);
    const double microseconds = std::stod(words[3]);
    std::vector<std::unique_ptr<sc_module>> modules;
    if (std::string(words[1]) == "ring") {
        sc_clock clock("clock", 1, SC_US);
        sc_vector<sc_signal<uint32_t>> q("q", size);
        for (uint32_t index = 0; index < size; index++) {
            auto stage = std::make_unique<Stage>(sc_gen_unique_name("stage"), index);
            stage->clock(clock);
            stage->d(q[index]);
            stage->q(q[(index + 1) % size]);
            modules.push_back(std::move(stage));
        }
        const double seconds = run(microseconds);
        std::printf("%u %.9f\n", q[0].read(), seconds);
    } else {
        uint64_t sum = 0;
        for (uint32_t index = 0; index < size; index++) {
            modules.push_back(std::make_unique<Timer>(sc_gen_unique_name("timer"), index, sum));
        }
        const double seconds = run(microseconds);
        std::printf("%llu %.9f\n", static_cast<unsigned long long>(sum), seconds);
    }
    std::fflush(stdout);
    std::_Exit(0);
}
