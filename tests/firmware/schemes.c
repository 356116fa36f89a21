/* The four ways for software to keep step with hardware, and some ways to get it wrong.
 * The register `scheme` picks one. Its partner is the plugin `peripherals`. */
#include "../../board/targets/application.h"

#define US 1000ull
#define MS 1000000ull

enum { SCHEME, SAMPLES, RESULT, DONE, KNOCK, LEVEL, JOB, VALUE, STAMP, FINISHED };

static void on_done(tactus_board *board);
static void on_knock(tactus_board *board);

tactus_port ports[] = {
    [SCHEME] = {.name = "scheme", .type = "u8"},
    [SAMPLES] = {.name = "samples", .type = "data"},
    [RESULT] = {.name = "result", .type = "data"},
    [DONE] = {.name = "done", .type = "interrupt", .handler = on_done},
    [KNOCK] = {.name = "knock", .type = "interrupt", .handler = on_knock},
    [LEVEL] = {.name = "level", .type = "i16"},
    [JOB] = {.name = "job", .type = "data"},
    [VALUE] = {.name = "value", .type = "i32"},
    [STAMP] = {.name = "stamp", .type = "duration"},
    [FINISHED] = {.name = "finished", .type = "interrupt"},
};
const unsigned port_count = sizeof ports / sizeof *ports;

static uint8_t buffer[1024];

static void start_job(tactus_board *board, unsigned length) {
    for (unsigned i = 0; i < length; i++) buffer[i] = (uint8_t)i;
    tactus_send(board, JOB, buffer, length);
}

/* A sum of the next message, in which each byte's place counts. */
static uint32_t take_result(tactus_board *board) {
    uint32_t sum = 0;
    int32_t length = tactus_receive(board, RESULT, buffer, sizeof buffer, TACTUS_FOREVER);
    for (int32_t i = 0; i < length; i++) sum += (uint32_t)(i + 1) * buffer[i];
    return sum;
}

static void exchange_periodically(tactus_board *board) {
    for (uint64_t sync = MS; sync <= 5 * MS; sync += MS) {
        uint32_t sum = 0;
        tactus_wait(board, 0, sync);
        while (tactus_receive(board, SAMPLES, buffer, 1, sync) == 1) sum += buffer[0];
        tactus_execute(board, 40 * US);
        tactus_write(board, VALUE, sum);
    }
}

static void wait_for_hardware(tactus_board *board) {
    for (unsigned length = 0; length <= 480; length += 240) {
        tactus_execute(board, 50 * US);
        uint64_t began = tactus_now(board);
        start_job(board, length);
        tactus_write(board, VALUE, take_result(board) + 1);
        tactus_write(board, STAMP, tactus_now(board) - began);
    }
}

static void on_done(tactus_board *board) {
    if (tactus_read(board, SCHEME) != 3) return;
    uint32_t sum = take_result(board);
    tactus_execute(board, 200 * US);
    tactus_write(board, VALUE, sum);
}

static void on_knock(tactus_board *board) {
    if (tactus_read(board, SCHEME) != 4) return;
    tactus_write(board, VALUE, tactus_read(board, LEVEL) * 2);
    tactus_execute(board, 7 * US);
}

void application(tactus_board *board) {
    switch (tactus_read(board, SCHEME)) {
    case 1: exchange_periodically(board); break;
    case 2: wait_for_hardware(board); break;
    case 3: start_job(board, 300); tactus_execute(board, 5 * MS); break;
    case 4: tactus_execute(board, 10 * MS); break;
    /* More jobs at once than their FIFO holds. */
    case 5:
        for (unsigned i = 0; i < 100; i++) start_job(board, 1);
        tactus_execute(board, 1);
        break;
    case 10: tactus_execute(board, MS); tactus_fail(board, "the fuse \033[31mblew"); break;
    case 11: tactus_write(board, LEVEL, 1); break;
    case 12: tactus_write(board, VALUE, 1ull << 31); break;
    case 13: start_job(board, 9); tactus_receive(board, RESULT, buffer, 8, TACTUS_FOREVER); break;
    case 14: while (tactus_running(board)) tactus_receive(board, RESULT, buffer, 8, 0); break;
    case 15: for (;;) start_job(board, 1);
    }
    tactus_raise(board, FINISHED);
    tactus_wait(board, 0, TACTUS_FOREVER);
}
