// Uses every name of tactus.h as the first release had it. This file only grows.

#include <tactus.h>

#define IN_ORDER(a, b, c) _Static_assert(b == a + 1 && c == b + 1, #b)
IN_ORDER(0, TACTUS_LOGIC, TACTUS_UNSIGNED);
IN_ORDER(TACTUS_UNSIGNED, TACTUS_SIGNED, TACTUS_F32);
IN_ORDER(TACTUS_F32, TACTUS_F64, TACTUS_DURATION);
IN_ORDER(TACTUS_DURATION, TACTUS_BITS, TACTUS_LOGICS);
IN_ORDER(TACTUS_LOGICS, TACTUS_STRING, TACTUS_PACKET);
IN_ORDER(TACTUS_STRING, TACTUS_PACKET, TACTUS_PERIOD);
IN_ORDER(TACTUS_SIGNAL, TACTUS_LINE, TACTUS_EVENT);
IN_ORDER(TACTUS_EVENT, TACTUS_FIFO, TACTUS_CLOCK);
IN_ORDER(TACTUS_OUTPUT, TACTUS_INOUT, TACTUS_PRIVATE);
IN_ORDER(TACTUS_RISING, TACTUS_FALLING, TACTUS_TAKEN);
IN_ORDER(TACTUS_METHOD, TACTUS_THREAD, TACTUS_TASK);
IN_ORDER(TACTUS_ERROR, TACTUS_WARNING, TACTUS_INFO);
IN_ORDER(TACTUS_SET, TACTUS_SET_BYTES, TACTUS_PUSH);
IN_ORDER(TACTUS_PUSH_BYTES, TACTUS_ROOM, TACTUS_BIND);
IN_ORDER(TACTUS_STATIC, TACTUS_TRIGGER, TACTUS_ELAPSED);
IN_ORDER(TACTUS_WRITE, TACTUS_TAKE, TACTUS_NOTIFY_NOW);
IN_ORDER(TACTUS_NOTIFY, TACTUS_CANCEL, TACTUS_WAIT_FOR);
IN_ORDER(TACTUS_WAIT, TACTUS_EXECUTE, TACTUS_END_JOB);
IN_ORDER(TACTUS_STOP, TACTUS_LOCK, TACTUS_UNLOCK);
IN_ORDER(TACTUS_BOOL, TACTUS_TIMED, TACTUS_ALL);

enum { INPUT, OUTPUT, TEXT, ECHO, TIME, TICK, QUEUE };
enum { SCALE, CLOCK, JOB };

static const tactus_parameter parameters[] = {{
    .name = TACTUS_TEXT("gain"),
    .doc = TACTUS_TEXT("What the input is multiplied by."),
    .unit = TACTUS_TEXT("1"),
    .type = {.tag = TACTUS_UNSIGNED, .width = 8},
    .default_value = TACTUS_WORD(2),
    .min = {.is_some = true, .value = {.is_bytes = false, .word = 1}},
    .max = TACTUS_WORD(9),
}};

// Initialisers without field names depend on the order of the fields.
static const tactus_item items[] = {
    {TACTUS_TEXT("input"), TACTUS_TEXT("A doc."), TACTUS_TEXT("V"), TACTUS_INPUT, {TACTUS_SIGNAL},
     {TACTUS_F64}, {true, {.f64 = 0.5}}},
    {.name = TACTUS_TEXT("output"), .doc = {0}, .unit = {0}, .role = TACTUS_OUTPUT, .type = {TACTUS_F64}},
    {.name = TACTUS_TEXT("text"), .type = {TACTUS_STRING}},
    {.name = TACTUS_TEXT("echo"), .role = TACTUS_OUTPUT, .type = {TACTUS_STRING}},
    {.name = TACTUS_TEXT("time"), .role = TACTUS_OUTPUT, .type = {TACTUS_UNSIGNED, 64}, .start = TACTUS_WORD(0)},
    {.name = TACTUS_TEXT("tick"), .role = TACTUS_PRIVATE,
     .kind = {.tag = TACTUS_CLOCK, .clock = {.period = {.numerator = 4000000, .denominator = 1}, .offset = 0, .duty = 0.5}}},
    {.name = TACTUS_TEXT("queue"), .role = TACTUS_PRIVATE, .kind = {.tag = TACTUS_FIFO, .capacity = 4}},
};

static const tactus_trigger on_inputs[] = {{.item = INPUT, .edge = TACTUS_CHANGED}, {TEXT, TACTUS_CHANGED}};
static const tactus_text resources[] = {TACTUS_TEXT("bus")};
static const tactus_process processes[] = {
    {.name = TACTUS_TEXT("scale"), .kind = {.tag = TACTUS_METHOD}, .initialize = true,
     .sensitivity = TACTUS_LIST(on_inputs)},
    {.name = TACTUS_TEXT("clock"), .kind = {TACTUS_THREAD}, .initialize = true},
    {.name = TACTUS_TEXT("job"),
     .kind = {TACTUS_TASK, .task = {.period = {true, {5000000, 1}}, .offset = 1, .priority = 1,
                                    .deadline = {true, 5000000}, .execution = {true, 1000},
                                    .logical_time = {false}, .non_preemptive = true, .interrupt = false,
                                    .after = {0}, .resources = TACTUS_LIST(resources)}}},
};

static TACTUS_OPTION_OF(uint64_t) gain;
static TACTUS_LIST_OF(uint8_t) text;

const tactus_plugin *tactus_describe(void) {
    static const tactus_model models[] = {
        {.name = TACTUS_TEXT("Header"), .doc = TACTUS_TEXT("A doc."), .parameters = TACTUS_LIST(parameters)},
    };
    static const tactus_plugin plugin = {
        .name = TACTUS_TEXT("header"),
        .version = TACTUS_TEXT("1"),
        .instances_apart = false,
        .models = TACTUS_LIST(models),
    };
    return &plugin;
}

const tactus_structure *tactus_create(uint32_t model, const tactus_value *values, uint64_t seed) {
    static const tactus_structure structure = {.items = TACTUS_LIST(items), .processes = TACTUS_LIST(processes)};
    gain.value = values[0].word;
    return &structure;
}

void tactus_update(uint8_t operation, uint32_t item, uint64_t payload) {
    if (operation != TACTUS_SET_BYTES || item != TEXT) return;
    tactus_bytes bytes = (tactus_value){.is_bytes = true, .bytes = tactus_span(payload)}.bytes;
    text.data = memcpy(tactus_resize((void *)text.data, bytes.count), bytes.data, bytes.count);
    text.count = bytes.count;
}

void tactus_run(uint32_t process, uint8_t cause, tactus_trigger trigger) {
    if (tactus_read(TICK) > 1) tactus_fail("a clock is 0 or 1");
    if (process == SCALE) {
        tactus_log(TACTUS_DEBUG, "scaling");
        tactus_write_f64(OUTPUT, gain.value * tactus_read_f64(INPUT));
        tactus_write(ECHO, tactus_store(text.data, text.count));
    } else if (process == CLOCK) {
        tactus_write(TIME, tactus_now());
        tactus_wait(1000000);
    } else {
        tactus_effect(cause == TACTUS_JOB ? TACTUS_EXECUTE : TACTUS_END_JOB, 0, cause == TACTUS_JOB ? 1000 : 0);
    }
}
