// Writes 1 to `out` at time 0, and at 1 ms gives whatever effects its parameters spell out.

#include <tactus.h>

enum { OP, PROCESS, OPERAND, PAYLOAD, COUNT, STRIDE, BYTES, EXTRA, WIDTH, AGAIN, CLAIM };
enum { IN, OUT, TEXT, EVENT, QUEUE, ITEMS };

#define NUMBER(text, number) \
    {.name = TACTUS_TEXT(text), .type = {TACTUS_UNSIGNED, 64}, .default_value = TACTUS_WORD(number)}

static const tactus_parameter parameters[] = {
    NUMBER("op", TACTUS_WRITE), NUMBER("process", 0), NUMBER("operand", OUT), NUMBER("payload", 0),
    // How many effects there are, and what each adds to the operand.
    NUMBER("count", 0), NUMBER("stride", 0),
    // The size of the reply's bytes.
    NUMBER("bytes", 0),
    // Further private signals: text, or logic vectors of this width.
    NUMBER("extra", 0), NUMBER("width", 0),
    // Whether the effects come each millisecond, and a false count of the reply's words.
    NUMBER("again", 0), NUMBER("claim", 0),
};

static const tactus_item fixed[ITEMS] = {
    {.name = TACTUS_TEXT("in"), .role = TACTUS_INPUT, .type = {TACTUS_UNSIGNED, 8}},
    {.name = TACTUS_TEXT("out"), .role = TACTUS_OUTPUT, .type = {TACTUS_UNSIGNED, 8}},
    {.name = TACTUS_TEXT("text"), .role = TACTUS_PRIVATE, .type = {TACTUS_STRING}},
    {.name = TACTUS_TEXT("event"), .role = TACTUS_PRIVATE, .kind = {TACTUS_EVENT}},
    {.name = TACTUS_TEXT("queue"), .role = TACTUS_PRIVATE, .kind = {TACTUS_FIFO, {1 << 20}}},
};

// Each instance has one process.
static struct { const tactus_value *values; uint32_t first_item, shift; } instances[8];
static uint32_t instance_count, item_count;

const tactus_plugin *tactus_describe(void) {
    static const tactus_model models[] = {
        {.name = TACTUS_TEXT("Forger"), .parameters = TACTUS_LIST(parameters)},
    };
    static const tactus_plugin plugin = {.instances_apart = true, .models = TACTUS_LIST(models)};
    return &plugin;
}

const tactus_structure *tactus_create(uint32_t model, const tactus_value *values, uint64_t seed) {
    static const tactus_process processes[] = {{.name = TACTUS_TEXT("forge"), .initialize = true}};
    static tactus_structure structure = {.processes = TACTUS_LIST(processes)};
    size_t count = ITEMS + values[EXTRA].word;
    tactus_item *items = memcpy(calloc(count, sizeof *items), fixed, sizeof fixed);
    for (size_t index = ITEMS; index < count; index++) {
        char *name = calloc(8, 1);
        for (size_t rest = index, at = 0; rest; rest /= 26) name[at++] = 'A' + rest % 26;
        items[index] = fixed[TEXT];
        items[index].name = (tactus_text){name, strlen(name)};
        if (values[WIDTH].word) items[index].type = (tactus_type){TACTUS_LOGICS, values[WIDTH].word};
    }
    instances[instance_count].values = values;
    instances[instance_count++].first_item = item_count;
    item_count += count;
    structure.items.data = items;
    structure.items.count = count;
    return &structure;
}

void tactus_run(uint32_t process, uint8_t cause, tactus_trigger trigger) {
    const tactus_value *values = instances[process].values;
    if (tactus_now() == 0) {
        tactus_write(instances[process].first_item + OUT, 1);
        tactus_wait(1000000);
        return;
    }
    void *zeros = calloc(values[BYTES].word, 1);
    tactus_store(zeros, values[BYTES].word);
    free(zeros);
    tactus_state.process = values[PROCESS].word;
    for (uint64_t index = 0; index < values[COUNT].word; index++) {
        uint32_t operand = values[OPERAND].word + instances[process].shift;
        tactus_effect(values[OP].word, operand, values[PAYLOAD].word);
        instances[process].shift += values[STRIDE].word;
    }
    tactus_state.process = process;
    if (values[AGAIN].word) tactus_wait(1000000);
    if (values[CLAIM].word) tactus_state.reply.word_count = values[CLAIM].word;
}
