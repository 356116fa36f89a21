// Runs a process network on SystemC. tests/plugins/network describes the text on standard input.
//
//     network CAPACITY NANOSECONDS forward|backward
//
// It prints "time delta net value" for each change. The last argument is the order in which the
// processes are created, which decides the order in which SystemC runs them.

#define SC_INCLUDE_DYNAMIC_PROCESSES
#include <systemc>

#include <cstdint>
#include <cstdio>
#include <deque>
#include <iostream>
#include <sstream>
#include <string>
#include <vector>

using namespace sc_core;
using namespace sc_dt;
using Numbers = std::vector<uint32_t>;

const uint32_t DELTAS = 40;

sc_time nanos(uint32_t count) { return sc_time(count, SC_NS); }
uint32_t now() { return sc_time_stamp().value(); }

sc_logic wire(uint32_t value) { return sc_logic("0101XZZZZZZZZZZZ"[value % 16]); }

// One of the pointers is set, and a clock is a bit too.
struct Net {
    sc_signal<uint32_t>* word = nullptr;
    sc_signal<bool>* bit = nullptr;
    sc_signal_in_if<bool>* level = nullptr;
    sc_signal<std::string>* text = nullptr;
    sc_signal_resolved* line = nullptr;
    sc_signal_rv<4>* bus = nullptr;
    sc_event* event = nullptr;
    sc_fifo<uint32_t>* fifo = nullptr;

    Net(const std::string& kind, const Numbers& numbers, int capacity) {
        const char* name = sc_gen_unique_name("net");
        if (kind == "word") word = new sc_signal<uint32_t>(name, 1);
        if (kind == "bit") level = bit = new sc_signal<bool>(name, false);
        if (kind == "text") text = new sc_signal<std::string>(name);
        if (kind == "line") line = new sc_signal_resolved(name, SC_LOGIC_Z);
        if (kind == "bus") bus = new sc_signal_rv<4>(name, sc_lv<4>("ZZZZ"));
        if (kind == "event") event = new sc_event;
        if (kind == "fifo") fifo = new sc_fifo<uint32_t>(name, capacity);
        if (kind == "clock") {
            double duty = double(numbers[2]) / numbers[0];
            level = new sc_clock(name, nanos(numbers[0]), duty, nanos(numbers[1]));
        }
    }

    const sc_event& trigger(uint32_t edge) const {
        if (event) return *event;
        if (fifo) return edge == 3 ? fifo->data_read_event() : fifo->data_written_event();
        if (edge == 1) return line ? line->posedge_event() : level->posedge_event();
        if (edge == 2) return line ? line->negedge_event() : level->negedge_event();
        if (word) return word->value_changed_event();
        if (text) return text->value_changed_event();
        if (bus) return bus->value_changed_event();
        return line ? line->value_changed_event() : level->value_changed_event();
    }

    bool has_had(uint32_t edge) const {
        if (edge == 1) return line ? line->posedge() : level->posedge();
        if (edge == 2) return line ? line->negedge() : level->negedge();
        if (word) return word->event();
        if (text) return text->event();
        if (bus) return bus->event();
        return line ? line->event() : level->event();
    }

    uint32_t read() const {
        if (word) return word->read();
        if (level) return level->read();
        if (text) return text->read().size();
        if (line) return line->read().value();
        uint32_t sum = 0;
        for (int index = 0; index < 4; index++) sum = sum * 4 + bus->read()[index].value();
        return sum;
    }

    void write(uint32_t value) const {
        if (word) word->write(value);
        if (bit) bit->write(value % 2);
        if (text) text->write(std::string(value % 4, 'x'));
        if (line) line->write(wire(value));
        if (bus) {
            sc_lv<4> wires;
            for (int index = 0; index < 4; index++) wires[index] = wire(value >> 4 * index);
            bus->write(wires);
        }
    }
};

std::deque<Net> nets;

struct Step {
    std::string action;
    uint32_t guard;
    const Net& net;
    uint32_t amount;
    sc_event_or_list any;
    sc_event_and_list all;

    Step(const std::string& word, const Numbers& numbers)
        : action(word), guard(numbers[0]), net(nets[numbers[1]]), amount(numbers[2]) {
        for (size_t index = 3; index < numbers.size(); index += 2) {
            any |= nets[numbers[index]].trigger(numbers[index + 1]);
            all &= nets[numbers[index]].trigger(numbers[index + 1]);
        }
    }
};

struct Process {
    bool is_method;
    Numbers head;
    const Net& own;
    std::deque<Step> steps = {};
    size_t next = 0;
    uint32_t hash = 0, wait_time = 0, waits = 0;
    // The end of the time-out, if the process is to see whether it came. The standard does not say
    // what wins when an event comes at that very time; in Tactus the time-out does.
    uint32_t deadline = 0;

    void see(uint32_t value) {
        hash = ((hash ^ value) + 1) * 2654435761u;
        hash ^= hash >> 15;
    }

    bool allows(uint32_t guard) const {
        switch (guard) {
        case 0: return true;
        case 1: return (hash & 256) == 0;
        case 2: return now() % 2 == 0;
        case 3: return now() % 2 == 1;
        case 4: return wait_time == now() && waits >= 3;
        default: return hash % 32 == 0;
        }
    }

    // Takes a step, unless it may wait.
    bool act(const Step& step) {
        const std::string& action = step.action;
        const Net& net = step.net;
        uint32_t value = 0;
        if (action == "read") see(net.read());
        else if (action == "edge") see(net.has_had(step.amount));
        else if (action == "write") see(0), net.write(hash % step.amount);
        else if (action == "notify") net.event->notify(nanos(step.amount));
        else if (action == "notify_now") net.event->notify();
        else if (action == "cancel") net.event->cancel();
        else if (action == "try_send") see(net.fifo->nb_write(hash));
        else if (action == "try_receive") net.fifo->nb_read(value), see(value);
        else if (action == "room") see(net.fifo->num_free());
        else if (action == "available") see(net.fifo->num_available());
        else return false;
        return true;
    }

    const Step& run_to_wait() {
        if (!head[1]) hash = 0;
        see(now());
        if (deadline) see(now() == deadline);
        for (;;) {
            const Step& step = steps[next];
            next = (next + 1) % steps.size();
            if (!allows(step.guard) || act(step)) continue;
            own.write(hash);
            waits = wait_time == now() ? waits + 1 : 1;
            wait_time = now();
            deadline = step.any.size() > 0 && step.amount > 1 ? now() + step.amount - 1 : 0;
            return step;
        }
    }

    template <typename... What> void suspend(const What&... what) {
        is_method ? next_trigger(what...) : wait(what...);
    }

    void run() {
        do {
            const Step& step = run_to_wait();
            const std::string& action = step.action;
            if (action == "static") suspend();
            else if (action == "delay") suspend(nanos(step.amount));
            else if (action == "any" && step.amount) suspend(nanos(step.amount - 1), step.any);
            else if (action == "any") suspend(step.any);
            else if (action == "all" && step.amount) suspend(nanos(step.amount - 1), step.all);
            else if (action == "all") suspend(step.all);
            else if (action == "send") step.net.fifo->write(hash);
            else if (action == "receive") see(step.net.fifo->read());
            else if (action == "end") return;
            else SC_REPORT_FATAL("network", action.c_str());
        } while (!is_method);
    }

    void spawn() {
        sc_spawn_options options;
        if (is_method) options.spawn_method();
        if (!head[0]) options.dont_initialize();
        for (size_t index = 2; index < head.size(); index += 2) {
            options.set_sensitivity(&nets[head[index]].trigger(head[index + 1]));
        }
        sc_spawn([this] { run(); }, sc_gen_unique_name("process"), &options);
    }
};

void add_probes() {
    auto delta = new sc_signal<uint32_t>("delta", 0);
    for (size_t number = 0; number < nets.size(); number++) {
        if (nets[number].event || nets[number].fifo) continue;
        sc_spawn_options options;
        options.spawn_method();
        options.dont_initialize();
        options.set_sensitivity(&nets[number].trigger(0));
        auto probe = [=] {
            std::printf("%u %u %zu %u\n", now(), delta->read(), number, nets[number].read());
        };
        sc_spawn(probe, sc_gen_unique_name("probe"), &options);
    }
    sc_spawn([=] {
        for (;;) {
            for (uint32_t next = 1; next <= DELTAS; next++) {
                delta->write(next);
                wait(SC_ZERO_TIME);
            }
            delta->write(0);
            wait(nanos(1));
        }
    });
}

int sc_main(int count, char* arguments[]) {
    if (count != 4) return 2;
    sc_set_time_resolution(1, SC_NS);
    sc_report_handler::set_actions(SC_ID_IMMEDIATE_SELF_NOTIFICATION_, SC_DO_NOTHING);
    // Never freed, because the kernel refers to the event lists until the program ends.
    auto& processes = *new std::deque<Process>;
    for (std::string line, word; std::getline(std::cin, line);) {
        std::istringstream words(line);
        words >> word;
        Numbers numbers;
        for (uint32_t number; words >> number;) numbers.push_back(number);
        if (word == "method" || word == "thread") {
            processes.push_back({word == "method", numbers, nets[processes.size()]});
        } else if (processes.empty()) {
            nets.emplace_back(word, numbers, std::stoi(arguments[1]));
        } else {
            processes.back().steps.emplace_back(word, numbers);
        }
    }
    bool is_forward = std::string(arguments[3]) == "forward";
    for (size_t index = 0; index < processes.size(); index++) {
        processes[is_forward ? index : processes.size() - 1 - index].spawn();
    }
    add_probes();
    sc_start(nanos(std::stoi(arguments[2]) + 1));
    return 0;
}
