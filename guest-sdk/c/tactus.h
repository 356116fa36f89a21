// Write Tactus models in C11: wit/sim.wit 1.1.0 in the canonical ABI, and its packed encoding.
//
// Include this in one file of a plugin, and define tactus_describe, tactus_create and tactus_run.
// The WIT's comments say what each field and effect means. docs/sandbox.md has the build command.

#ifndef TACTUS_H
#define TACTUS_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

// ---- Declarations. A field that is left out is empty, none, or the first of its cases. ----

#define TACTUS_LIST_OF(type) struct { const type *data; size_t count; }
#define TACTUS_OPTION_OF(type) struct { bool is_some; type value; }

// Initialisers: a string literal, an array, and an optional word.
#define TACTUS_TEXT(literal) {literal, sizeof(literal) - 1}
#define TACTUS_LIST(array) {array, sizeof(array) / sizeof *(array)}
#define TACTUS_WORD(number) {true, {.word = (number)}}

enum {
    TACTUS_BOOL, TACTUS_LOGIC, TACTUS_UNSIGNED, TACTUS_SIGNED, TACTUS_F32, TACTUS_F64,
    TACTUS_DURATION, TACTUS_BITS, TACTUS_LOGICS, TACTUS_STRING, TACTUS_PACKET, TACTUS_PERIOD,
};
enum { TACTUS_SIGNAL, TACTUS_LINE, TACTUS_EVENT, TACTUS_FIFO, TACTUS_CLOCK };
enum { TACTUS_INPUT, TACTUS_OUTPUT, TACTUS_INOUT, TACTUS_PRIVATE };
enum { TACTUS_CHANGED, TACTUS_RISING, TACTUS_FALLING, TACTUS_TAKEN };
enum { TACTUS_METHOD, TACTUS_THREAD, TACTUS_TASK };
enum { TACTUS_ERROR, TACTUS_WARNING, TACTUS_INFO, TACTUS_DEBUG };

typedef TACTUS_LIST_OF(char) tactus_text;
typedef TACTUS_LIST_OF(uint8_t) tactus_bytes;
typedef struct { uint8_t tag; uint32_t width; } tactus_type;
typedef struct { bool is_bytes; union { uint64_t word; double f64; tactus_bytes bytes; }; } tactus_value;
typedef struct { uint64_t numerator, denominator; } tactus_period;
typedef struct { tactus_period period; uint64_t offset; double duty; } tactus_clock;
typedef struct { uint32_t item; uint8_t edge; } tactus_trigger;

typedef struct {
    tactus_text name, doc, unit;
    tactus_type type;
    TACTUS_OPTION_OF(tactus_value) default_value, min, max;
} tactus_parameter;

typedef struct {
    tactus_text name, doc;
    TACTUS_LIST_OF(tactus_parameter) parameters;
} tactus_model;

typedef struct {
    tactus_text name, version;
    // While this is false, each instance has its own copy of every global, and numbers from 0.
    bool instances_apart;
    TACTUS_LIST_OF(tactus_model) models;
} tactus_plugin;

typedef struct {
    tactus_text name, doc, unit;
    uint8_t role;
    struct { uint8_t tag; union { uint32_t capacity; tactus_clock clock; }; } kind;
    tactus_type type;
    TACTUS_OPTION_OF(tactus_value) start;
} tactus_item;

typedef struct {
    TACTUS_OPTION_OF(tactus_period) period;
    uint64_t offset;
    uint32_t priority;
    TACTUS_OPTION_OF(uint64_t) deadline, execution, logical_time;
    bool non_preemptive, interrupt;
    TACTUS_LIST_OF(tactus_text) after, resources;
} tactus_task;

typedef struct {
    tactus_text name;
    struct { uint8_t tag; tactus_task task; } kind;
    bool initialize;
    TACTUS_LIST_OF(tactus_trigger) sensitivity;
} tactus_process;

typedef struct {
    TACTUS_LIST_OF(tactus_item) items;
    TACTUS_LIST_OF(tactus_process) processes;
} tactus_structure;

// ---- The packed encoding. ----

enum { TACTUS_SET, TACTUS_SET_BYTES, TACTUS_PUSH, TACTUS_PUSH_BYTES, TACTUS_ROOM, TACTUS_BIND };
enum { TACTUS_STATIC, TACTUS_TRIGGER, TACTUS_ELAPSED, TACTUS_JOB };
enum {
    TACTUS_WRITE, TACTUS_TAKE, TACTUS_NOTIFY_NOW, TACTUS_NOTIFY, TACTUS_CANCEL, TACTUS_WAIT_FOR,
    TACTUS_WAIT, TACTUS_EXECUTE, TACTUS_END_JOB, TACTUS_STOP, TACTUS_LOCK, TACTUS_UNLOCK,
};
enum { TACTUS_TIMED = 1, TACTUS_ALL = 2 };

// ---- What a plugin defines. What the first two return must outlive the call. ----

const tactus_plugin *tactus_describe(void);

// `parameters` and their bytes stay valid for good.
const tactus_structure *tactus_create(uint32_t model, const tactus_value *parameters, uint64_t seed);

void tactus_run(uint32_t process, uint8_t cause, tactus_trigger trigger);

// Optional: sees each update before the round's processes run. FIFOs and values in bytes need it.
__attribute__((weak)) void tactus_update(uint8_t operation, uint32_t item, uint64_t payload);

// ---- What a process calls. ----

#define TACTUS_IMPORT(name) __attribute__((import_module("tactus:sim/host@1.1.0"), import_name(name)))
TACTUS_IMPORT("log") void tactus_host_log(uint32_t, uint32_t, const char *, size_t);
TACTUS_IMPORT("fail") void tactus_host_fail(uint32_t, const char *, size_t);

// Call this in tactus_create, to give the input with this index a range. Each end is a flag and a word.
__attribute__((import_module("tactus:sim/ranges@1.1.0"), import_name("declare")))
void tactus_range(uint32_t item, bool has_min, uint64_t min, bool has_max, uint64_t max);

static inline void tactus_range_f64(uint32_t item, double min, double max) {
    tactus_range(item, true, (tactus_value){.f64 = min}.word, true, (tactus_value){.f64 = max}.word);
}

// It starts with the direct entry's mailbox.
static struct {
    uint64_t *words;
    uint8_t *bytes;
    struct { uint64_t *words; size_t word_count; uint8_t *bytes; size_t byte_count; } reply;
    uint32_t process;
    size_t word_room, byte_room, item_count;
    uint64_t now;
    struct { uint64_t word; bool is_bound; } *items;
} tactus_state = {.process = UINT32_MAX};

static inline void tactus_log(uint8_t level, const char *text) {
    tactus_host_log(tactus_state.process, level, text, strlen(text));
}

static inline _Noreturn void tactus_fail(const char *text) {
    tactus_host_fail(tactus_state.process, text, strlen(text));
    abort();
}

static inline void *tactus_resize(void *block, size_t size) {
    if (!(block = realloc(block, size ? size : 1))) tactus_fail("it is out of memory");
    return block;
}

// The simulated time, in nanoseconds.
static inline uint64_t tactus_now(void) { return tactus_state.now; }

static inline uint64_t tactus_read(uint32_t item) {
    if (item >= tactus_state.item_count) tactus_fail("it reads an item that it did not declare");
    if (tactus_state.items[item].is_bound) item = (uint32_t)tactus_state.items[item].word;
    return tactus_state.items[item].word;
}

static inline double tactus_read_f64(uint32_t item) {
    return (tactus_value){.word = tactus_read(item)}.f64;
}

// The bytes of an update's payload. They last until the round ends.
static inline tactus_bytes tactus_span(uint64_t payload) {
    return (tactus_bytes){tactus_state.bytes + (uint32_t)payload, payload >> 32};
}

// Copies bytes into the reply, and returns the payload for them.
static inline uint64_t tactus_store(const void *data, size_t size) {
    size_t offset = tactus_state.reply.byte_count;
    if ((tactus_state.reply.byte_count += size) > tactus_state.byte_room) {
        tactus_state.byte_room = 2 * tactus_state.reply.byte_count;
        tactus_state.reply.bytes = tactus_resize(tactus_state.reply.bytes, tactus_state.byte_room);
    }
    if (size) memcpy(tactus_state.reply.bytes + offset, data, size);
    return offset | (uint64_t)size << 32;
}

static inline void tactus_effect(uint8_t operation, uint32_t operand, uint64_t payload) {
    if (tactus_state.reply.word_count == tactus_state.word_room) {
        tactus_state.word_room = 2 * tactus_state.word_room + 16;
        tactus_state.reply.words = tactus_resize(tactus_state.reply.words, 8 * tactus_state.word_room);
    }
    uint64_t *effect = tactus_state.reply.words + tactus_state.reply.word_count;
    effect[0] = operation | tactus_state.process << 8 | (uint64_t)operand << 32;
    effect[1] = payload;
    tactus_state.reply.word_count += 2;
}

static inline void tactus_write(uint32_t item, uint64_t payload) {
    tactus_effect(TACTUS_WRITE, item, payload);
}

static inline void tactus_write_f64(uint32_t item, double value) {
    tactus_write(item, (tactus_value){.f64 = value}.word);
}

// Has the process run again after `delay` nanoseconds. Call it last, and return.
static inline void tactus_wait(uint64_t delay) { tactus_effect(TACTUS_WAIT, TACTUS_TIMED, delay); }

// ---- What the host calls. ----

#define TACTUS_EXPORT(name) __attribute__((export_name(name)))

TACTUS_EXPORT("cabi_realloc") void *tactus_export_realloc(void *old, size_t from, size_t align, size_t to) {
    (void)from, (void)align;
    return tactus_resize(old, to);
}

TACTUS_EXPORT("tactus:sim/models@1.1.0#describe") const void *tactus_export_describe(void) {
    return tactus_describe();
}

TACTUS_EXPORT("tactus:sim/models@1.1.0#create")
const void *tactus_export_create(uint32_t model, tactus_value *values, size_t count, uint64_t seed) {
    (void)count;
    const tactus_structure *structure = tactus_create(model, values, seed);
    size_t first = tactus_state.item_count, size = sizeof *tactus_state.items;
    tactus_state.item_count += structure->items.count;
    tactus_state.items = tactus_resize(tactus_state.items, size * tactus_state.item_count);
    memset(tactus_state.items + first, 0, size * structure->items.count);
    return structure;
}

TACTUS_EXPORT("tactus_reserve") void *tactus_export_reserve(size_t words, size_t bytes) {
    tactus_state.words = tactus_resize(tactus_state.words, 8 * words);
    tactus_state.bytes = tactus_resize(tactus_state.bytes, bytes);
    return &tactus_state;
}

TACTUS_EXPORT("tactus_evaluate") void tactus_export_round(size_t words, size_t bytes) {
    (void)bytes;
    const uint64_t *word = tactus_state.words + 3, *runs = word + 2 * word[-1];
    tactus_state.now = tactus_state.words[0];
    tactus_state.reply.word_count = tactus_state.reply.byte_count = 0;
    for (; word < runs; word += 2) {
        uint8_t operation = word[0] & 15;
        uint32_t item = word[0] >> 4 & 0xffffff;
        if (operation == TACTUS_SET || operation == TACTUS_BIND) {
            tactus_state.items[item].word = word[1];
            tactus_state.items[item].is_bound = operation == TACTUS_BIND;
        }
        if (tactus_update) tactus_update(operation, item, word[1]);
    }
    for (; word < tactus_state.words + words; word++) {
        tactus_trigger trigger = {*word >> 32 & 0xffffff, (uint8_t)(*word >> 56)};
        tactus_run(tactus_state.process = *word & 0xffffff, (uint8_t)(*word >> 24), trigger);
    }
    tactus_state.process = UINT32_MAX;
}

TACTUS_EXPORT("tactus:sim/models@1.1.0#evaluate")
const void *tactus_export_evaluate(uint64_t *words, size_t word_count, uint8_t *bytes, size_t byte_count) {
    free(tactus_state.words);
    free(tactus_state.bytes);
    tactus_state.words = words;
    tactus_state.bytes = bytes;
    tactus_export_round(word_count, byte_count);
    return &tactus_state.reply;
}

#endif
