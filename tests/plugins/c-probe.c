// A periodic task that uses the C library each 1.5 s, and copies the number in a file to `out`.

#include <assert.h>
#include <stdio.h>
#include <tactus.h>
#include <time.h>
#include <unistd.h>

static const tactus_parameter parameters[] = {{.name = TACTUS_TEXT("path"), .type = {TACTUS_STRING}}};
static const tactus_item items[] = {
    {.name = TACTUS_TEXT("out"), .role = TACTUS_OUTPUT, .type = {TACTUS_UNSIGNED, 32}},
};
static const tactus_process processes[] = {{
    .name = TACTUS_TEXT("probe"),
    .kind = {TACTUS_TASK, {.period = {true, {1500000000, 1}}, .priority = 7, .deadline = {true, 1000}}},
}};

static char *path;

const tactus_plugin *tactus_describe(void) {
    static const tactus_model models[] = {
        {.name = TACTUS_TEXT("Probe"), .parameters = TACTUS_LIST(parameters)},
    };
    static const tactus_plugin plugin = {.models = TACTUS_LIST(models)};
    return &plugin;
}

const tactus_structure *tactus_create(uint32_t model, const tactus_value *values, uint64_t seed) {
    static const tactus_structure structure = {TACTUS_LIST(items), TACTUS_LIST(processes)};
    path = strndup((const char *)values[0].bytes.data, values[0].bytes.count);
    return &structure;
}

void tactus_run(uint32_t process, uint8_t cause, tactus_trigger trigger) {
    struct timespec now;
    unsigned number;
    clock_gettime(CLOCK_MONOTONIC, &now);
    printf("clock %lld.%09ld, time %lld\n", now.tv_sec, now.tv_nsec, time(NULL));
    getentropy(&number, sizeof number);
    printf("random %u, home %s\n", number, getenv("HOME") ? "set" : "unset");
    if (!strcmp(path, "sleep")) sleep(1000);
    FILE *file = fopen(path, "r");
    assert(file != NULL);
    if (fscanf(file, "%u", &number) == 1) tactus_write(0, number);
    fclose(file);
    tactus_effect(TACTUS_END_JOB, 0, 0);
}
