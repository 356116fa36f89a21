// A first-order low-pass filter, and the example of a model in C.

#include <math.h>
#include <tactus.h>

enum { TIME_CONSTANT, STEP };
enum { X, Y };

static const tactus_parameter parameters[] = {
    [TIME_CONSTANT] = {
        .name = TACTUS_TEXT("time_constant"),
        .doc = TACTUS_TEXT("The time in which the output covers 63% of a step."),
        .type = {TACTUS_DURATION},
        .default_value = TACTUS_WORD(100000000),
        .min = TACTUS_WORD(1),
    },
    [STEP] = {
        .name = TACTUS_TEXT("step"),
        .doc = TACTUS_TEXT("The time from one sample to the next."),
        .type = {TACTUS_DURATION},
        .default_value = TACTUS_WORD(10000000),
        .min = TACTUS_WORD(1),
    },
};

static const tactus_item items[] = {
    [X] = {.name = TACTUS_TEXT("x"), .role = TACTUS_INPUT, .type = {TACTUS_F64}},
    [Y] = {.name = TACTUS_TEXT("y"), .role = TACTUS_OUTPUT, .type = {TACTUS_F64}},
};

static const tactus_process processes[] = {{.name = TACTUS_TEXT("sample"), .initialize = true}};

static uint64_t step;
static double gain, held;

const tactus_plugin *tactus_describe(void) {
    static const tactus_model models[] = {{
        .name = TACTUS_TEXT("Lowpass"),
        .doc = TACTUS_TEXT("Filters `x` into `y`. It is exact for an input that holds between samples."),
        .parameters = TACTUS_LIST(parameters),
    }};
    static const tactus_plugin plugin = {
        .name = TACTUS_TEXT("lowpass"),
        .version = TACTUS_TEXT("0.1.0"),
        .models = TACTUS_LIST(models),
    };
    return &plugin;
}

const tactus_structure *tactus_create(uint32_t model, const tactus_value *values, uint64_t seed) {
    static const tactus_structure structure = {TACTUS_LIST(items), TACTUS_LIST(processes)};
    step = values[STEP].word;
    gain = -expm1(-(double)step / (double)values[TIME_CONSTANT].word);
    return &structure;
}

void tactus_run(uint32_t process, uint8_t cause, tactus_trigger trigger) {
    double y = tactus_read_f64(Y);
    tactus_write_f64(Y, y + gain * (held - y));
    held = tactus_read_f64(X);
    tactus_wait(step);
}
