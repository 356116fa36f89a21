// A compiled FMI 3.0 importer that does what `host run --output-interval 1ms` does, in event mode.
//
//     importer FOLDER IDENTIFIER STEPS STIMULUS.csv OUTPUT.csv OUTPUT_NAME...
//
// The stimulus has a full row of whole numbers for each step, or only its header.

#include <dlfcn.h>
#include <fmi3FunctionTypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_VARIABLES 16
#define LOAD(name) name##TYPE *name = require(dlsym(library, #name), #name)
#define CALL(call) require(call == fmi3OK ? "" : NULL, #call)

// Every getter and setter has this form, and a narrow value is the low end of a wide one.
typedef fmi3Status Access(fmi3Instance, const fmi3ValueReference *, size_t, void *, size_t);

typedef struct {
    fmi3ValueReference reference;
    Access *access;
} Variable;

static char description[1 << 16];
static void *library;

static void *require(const void *result, const char *what) {
    if (!result) {
        fprintf(stderr, "failed: %s\n", what);
        exit(1);
    }
    return (void *)result;
}

static void log_message(void *environment, fmi3Status status, const char *category, const char *text) {
    (void)environment;
    fprintf(stderr, "%d %s: %s\n", status, category, text);
}

static Variable find(const char *name, const char *verb) {
    char text[256];
    int length = snprintf(text, sizeof text, " name=\"%s\" valueReference=\"", name);
    const char *place = require(strstr(description, text), name), *type = place;
    while (type[-1] != '<') type--;
    snprintf(text, sizeof text, "fmi3%s%.*s", verb, (int)(place - type), type);
    return (Variable){atoi(place + length), (Access *)require(dlsym(library, text), text)};
}

static char *write_number(char *to, uint64_t number) {
    if (number >= 10) to = write_number(to, number / 10);
    *to = '0' + number % 10;
    return to + 1;
}

static char *write_milliseconds(char *to, uint64_t time) {
    to = write_number(to, time / 1000);
    unsigned rest = time % 1000;
    if (rest) *to++ = '.';
    for (; rest; rest = rest % 100 * 10) *to++ = '0' + rest / 100;
    return to;
}

int main(int count, char **arguments) {
    require(count > 6 && count < 6 + MAX_VARIABLES ? "" : NULL, "usage");
    char text[4096], token[64];
    snprintf(text, sizeof text, "%s/modelDescription.xml", arguments[1]);
    FILE *xml = require(fopen(text, "r"), text);
    require(fread(description, 1, sizeof description - 1, xml) ? "" : NULL, text);
    sscanf(require(strstr(description, "Token="), "token"), "Token=\"%63[^\"]", token);
    const char *machine = MACHINE;
    snprintf(text, sizeof text, "%s/binaries/%s-linux/%s.so", arguments[1], machine, arguments[2]);
    library = require(dlopen(text, RTLD_NOW), text);
    LOAD(fmi3InstantiateCoSimulation);
    LOAD(fmi3EnterInitializationMode);
    LOAD(fmi3ExitInitializationMode);
    LOAD(fmi3EnterEventMode);
    LOAD(fmi3UpdateDiscreteStates);
    LOAD(fmi3EnterStepMode);
    LOAD(fmi3DoStep);
    LOAD(fmi3Terminate);
    LOAD(fmi3FreeInstance);

    FILE *stimulus = require(fopen(arguments[4], "r"), arguments[4]);
    FILE *trace = require(fopen(arguments[5], "w"), arguments[5]);
    static char buffers[2][1 << 16];
    setvbuf(stimulus, buffers[0], _IOFBF, sizeof buffers[0]);
    setvbuf(trace, buffers[1], _IOFBF, sizeof buffers[1]);
    Variable inputs[MAX_VARIABLES], outputs[MAX_VARIABLES];
    int input_count = 0, output_count = count - 6;
    strtok(require(fgets(text, sizeof text, stimulus), "header"), ",\n");
    for (char *name; input_count < MAX_VARIABLES && (name = strtok(NULL, ",\n"));) {
        inputs[input_count++] = find(name, "Set");
    }
    fputs("time", trace);
    for (int at = 0; at < output_count; at++) {
        outputs[at] = find(arguments[6 + at], "Get");
        fprintf(trace, ",%s", arguments[6 + at]);
    }
    fputc('\n', trace);

    snprintf(text, sizeof text, "%s/resources/", arguments[1]);
    fmi3Instance fmu = fmi3InstantiateCoSimulation("fmu", token, text, 0, 0, 1, 1, NULL, 0, NULL, log_message, NULL);
    CALL(fmi3EnterInitializationMode(require(fmu, "instance"), 0, 0, 0, 0, 0));
    CALL(fmi3ExitInitializationMode(fmu));
    fmi3Boolean has_event = 1, is_early, unused;
    double now = 0, next;
    for (uint64_t step = 0, last = atoll(arguments[3]); step <= last; step++) {
        // An interrupt ends a step early. It is handled, and the rest of the step follows.
        do {
            is_early = 0;
            if (step) CALL(fmi3DoStep(fmu, now, step / 1e3 - now, 1, &has_event, &unused, &is_early, &now));
            if (!has_event && (is_early || !input_count)) continue;
            if (step) CALL(fmi3EnterEventMode(fmu));
            if (input_count && !is_early) {
                char *cell = strchr(require(fgets(text, sizeof text, stimulus), "row"), ',');
                for (int at = 0; at < input_count; at++) {
                    uint64_t value = 0;
                    while (*++cell >= '0') value = value * 10 + (*cell - '0');
                    CALL(inputs[at].access(fmu, &inputs[at].reference, 1, &value, 1));
                }
            }
            CALL(fmi3UpdateDiscreteStates(fmu, &unused, &unused, &unused, &unused, &unused, &next));
            CALL(fmi3EnterStepMode(fmu));
        } while (is_early);
        char *end = write_milliseconds(text, step);
        for (int at = 0; at < output_count; at++) {
            uint64_t value = 0;
            CALL(outputs[at].access(fmu, &outputs[at].reference, 1, &value, 1));
            *end++ = ',';
            end = write_number(end, value);
        }
        *end++ = '\n';
        fwrite_unlocked(text, 1, end - text, trace);
    }
    CALL(fmi3Terminate(fmu));
    fmi3FreeInstance(fmu);
    return dlclose(library) || fclose(trace);
}
