/* The board's side of the Tactus board link, version 1. docs/board.md is its manual.
 *
 * Include this file wherever you call it. In exactly one C file, first
 *
 *     #define TACTUS_BOARD_IMPLEMENTATION
 *
 * It is C99, and needs no heap, no C library and no floating point. Call it from one thread.
 *
 * The board and the simulation take turns. Simulated time stands still while your code runs, and
 * passes only in tactus_execute, tactus_wait and tactus_receive.
 *
 * SPDX-License-Identifier: MIT OR Apache-2.0
 */
#ifndef TACTUS_BOARD_H
#define TACTUS_BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Times are nanoseconds. This one never comes. */
#define TACTUS_FOREVER UINT64_MAX
/* A set of ports has one bit for each, by its index in the table. */
#define TACTUS_BIT(port) ((uint64_t)1 << (port))

typedef struct tactus_board tactus_board;

/* A port, as the system file names it. Fill in the first two fields, or three. */
typedef struct {
    const char *name;
    /* "data", "interrupt", or a register's type, such as "u32" or "f64". */
    const char *type;
    /* Runs when the interrupt is raised, the register changes or data waits. It preempts
     * tactus_execute and tactus_wait. Handlers do not nest, and the lowest index goes first. */
    void (*handler)(tactus_board *board);
    uint64_t value;
} tactus_port;

/* Fill in the first five fields and leave the rest zero. */
struct tactus_board {
    /* Waits for one byte and returns it, or returns -1 if the link is gone. */
    int (*get)(void *context);
    /* Sends all the bytes. */
    void (*put)(void *context, const uint8_t *bytes, size_t count);
    void *context;
    tactus_port *ports;
    unsigned port_count; /* at most 64 */

    uint64_t now, handled, pending, ready, written, raised;
    uint32_t crc;
    bool running, in_handler;
    uint8_t sent, received;
    uint16_t in_length, in_at, out_length;
    uint8_t in[256], out[256];
};

/* Waits for a run to start, at time 0. It returns false only if the link is gone. */
bool tactus_open(tactus_board *board);

/* False once the run has ended or the link has failed. From then on no call waits. */
static inline bool tactus_running(const tactus_board *board) { return board->running; }

/* The simulated time. */
static inline uint64_t tactus_now(const tactus_board *board) { return board->now; }

/* Takes this much processor time. The time that handlers take meanwhile comes on top. */
void tactus_execute(tactus_board *board, uint64_t duration);

/* Idles until something happens on one of `ports`, and returns those on which it did: an interrupt
 * was raised, a register changed since it was last read, or data waits. It returns 0 at the time
 * `until`, and when the run ends. */
uint64_t tactus_wait(tactus_board *board, uint64_t ports, uint64_t until);

/* Takes the oldest message of a data port, and returns its length. If none has come by the time
 * `until`, it returns -1. A message longer than `capacity` ends the run with an error. */
int32_t tactus_receive(tactus_board *board, unsigned port, void *buffer, size_t capacity,
                       uint64_t until);

/* Sends a message, at the present time. */
void tactus_send(tactus_board *board, unsigned port, const void *data, size_t length);

/* Notifies an event in the simulation, at the present time. */
void tactus_raise(tactus_board *board, unsigned port);

/* Shared registers. A signed value is extended to 64 bits. */
uint64_t tactus_read(tactus_board *board, unsigned port);
void tactus_write(tactus_board *board, unsigned port, uint64_t value);
float tactus_read_f32(tactus_board *board, unsigned port);
void tactus_write_f32(tactus_board *board, unsigned port, float value);
double tactus_read_f64(tactus_board *board, unsigned port);
void tactus_write_f64(tactus_board *board, unsigned port, double value);

/* Ends the run with an error. */
void tactus_fail(tactus_board *board, const char *reason);

#ifdef __cplusplus
}
#endif

#ifdef TACTUS_BOARD_IMPLEMENTATION

enum {
    TACTUS_VERSION = 1,
    TACTUS_FLAG = 0x7e,
    TACTUS_ESCAPE = 0x7d,
    TACTUS_CHUNK = 240,
    /* Kinds of frame from the host, */
    TACTUS_OPEN = 1, TACTUS_SET, TACTUS_DATA, TACTUS_RESUME, TACTUS_END,
    /* and to it. */
    TACTUS_HELLO = 0x41, TACTUS_PORT, TACTUS_WRITE, TACTUS_SEND, TACTUS_YIELD, TACTUS_FAIL,
    /* What arrives instead of a frame. */
    TACTUS_GONE = -1, TACTUS_DAMAGED = -2
};

/* CRC-32 as in Ethernet, four bits at a time. */
static uint32_t tactus_crc(uint32_t crc, uint8_t byte) {
    static const uint32_t table[16] = {
        0x00000000, 0x1db71064, 0x3b6e20c8, 0x26d930ac, 0x76dc4190, 0x6b6b51f4,
        0x4db26158, 0x5005713c, 0xedb88320, 0xf00f9344, 0xd6d6a3e8, 0xcb61b38c,
        0x9b64c2b0, 0x86d3d2d4, 0xa00ae278, 0xbdbdf21c};
    crc ^= byte;
    crc = (crc >> 4) ^ table[crc & 15];
    return (crc >> 4) ^ table[crc & 15];
}

static void tactus_flush(tactus_board *b) {
    b->put(b->context, b->out, b->out_length);
    b->out_length = 0;
}

static void tactus_put_raw(tactus_board *b, uint8_t byte) {
    if (b->out_length == sizeof b->out) tactus_flush(b);
    b->out[b->out_length++] = byte;
}

static void tactus_put(tactus_board *b, uint8_t byte) {
    b->crc = tactus_crc(b->crc, byte);
    if (byte == TACTUS_FLAG || byte == TACTUS_ESCAPE || byte == 0x11 || byte == 0x13) {
        tactus_put_raw(b, TACTUS_ESCAPE);
        byte ^= 0x20;
    }
    tactus_put_raw(b, byte);
}

static void tactus_put_number(tactus_board *b, uint64_t number) {
    for (; number >= 0x80; number >>= 7) tactus_put(b, (uint8_t)(number | 0x80));
    tactus_put(b, (uint8_t)number);
}

static void tactus_put_text(tactus_board *b, const char *text, unsigned limit) {
    for (; *text && limit; limit--) tactus_put(b, (uint8_t)*text++);
}

static void tactus_begin(tactus_board *b, uint8_t kind) {
    tactus_put_raw(b, TACTUS_FLAG);
    b->crc = 0xffffffff;
    tactus_put(b, kind);
    tactus_put(b, b->sent++);
}

static void tactus_finish(tactus_board *b) {
    uint32_t crc = ~b->crc;
    for (unsigned i = 0; i < 4; i++, crc >>= 8) tactus_put(b, (uint8_t)crc);
    tactus_put_raw(b, TACTUS_FLAG);
}

/* Reads a frame into `in`, and returns its kind. */
static int tactus_get_frame(tactus_board *b) {
    uint32_t crc = 0xffffffff;
    unsigned length = 0, flip = 0;
    for (;;) {
        int byte = b->get(b->context);
        if (byte < 0) return TACTUS_GONE;
        if (byte == TACTUS_FLAG) {
            if (length > 0) break;
        } else if (byte == TACTUS_ESCAPE) {
            flip = 0x20;
        } else if (length == sizeof b->in) {
            return TACTUS_DAMAGED;
        } else {
            b->in[length] = (uint8_t)((unsigned)byte ^ flip);
            crc = tactus_crc(crc, b->in[length++]);
            flip = 0;
        }
    }
    /* Any bytes followed by their own CRC leave this remainder. */
    if (length < 6 || crc != 0xdebb20e3) return TACTUS_DAMAGED;
    b->in_at = 2;
    b->in_length = (uint16_t)(length - 4);
    return b->in[0];
}

static uint64_t tactus_get_number(tactus_board *b) {
    uint64_t number = 0;
    for (unsigned shift = 0; shift < 64 && b->in_at < b->in_length; shift += 7) {
        uint8_t byte = b->in[b->in_at++];
        number |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80) break;
    }
    return number;
}

void tactus_fail(tactus_board *b, const char *reason) {
    if (!b->running) return;
    tactus_begin(b, TACTUS_FAIL);
    tactus_put_text(b, reason, TACTUS_CHUNK);
    tactus_finish(b);
    tactus_flush(b);
    b->running = false;
}

/* Takes in the host's frames up to the board's turn, starting with the one that has been read.
 * It returns the length of the message that came with them, or -1. */
static int32_t tactus_take_turn(tactus_board *b, int kind, uint8_t *buffer, size_t capacity) {
    int32_t length = -1;
    for (;; kind = tactus_get_frame(b)) {
        /* A host that opens the link again has started another run. */
        if (kind == TACTUS_GONE || kind == TACTUS_END || kind == TACTUS_OPEN) {
            b->running = false;
            return -1;
        }
        if (kind == TACTUS_DAMAGED || b->in[1] != b->received++) break;
        if (kind == TACTUS_SET) {
            uint64_t port = tactus_get_number(b);
            if (port >= b->port_count) break;
            b->ports[port].value = tactus_get_number(b);
        } else if (kind == TACTUS_DATA) {
            if (length < 0) length = 0;
            if ((size_t)(b->in_length - b->in_at) > capacity - (size_t)length) break;
            while (b->in_at < b->in_length) buffer[length++] = b->in[b->in_at++];
        } else if (kind == TACTUS_RESUME) {
            b->now = tactus_get_number(b);
            b->pending |= tactus_get_number(b);
            b->ready = tactus_get_number(b);
            return length;
        } else {
            break;
        }
    }
    tactus_fail(b, "a frame from the host was corrupt or lost");
    return -1;
}

static void tactus_greet(tactus_board *b, uint64_t session) {
    b->sent = b->received = 0;
    b->out_length = 0;
    tactus_begin(b, TACTUS_HELLO);
    tactus_put_number(b, TACTUS_VERSION);
    tactus_put_number(b, session);
    tactus_put_number(b, b->port_count);
    tactus_finish(b);
    b->handled = 0;
    for (unsigned i = 0; i < b->port_count && i < 64; i++) {
        if (b->ports[i].handler) b->handled |= TACTUS_BIT(i);
        tactus_begin(b, TACTUS_PORT);
        tactus_put_text(b, b->ports[i].name, 200);
        tactus_put(b, ' ');
        tactus_put_text(b, b->ports[i].type, 32);
        tactus_finish(b);
    }
    tactus_flush(b);
}

bool tactus_open(tactus_board *b) {
    uint64_t greeted = 0;
    for (b->running = false; !b->running;) {
        int kind = tactus_get_frame(b);
        if (kind == TACTUS_GONE) return false;
        if (kind == TACTUS_OPEN) {
            /* The host repeats this until it hears an answer, and it is the one to judge versions. */
            (void)tactus_get_number(b);
            uint64_t session = tactus_get_number(b);
            if (session != greeted) tactus_greet(b, session);
            greeted = session;
        } else if (greeted && kind != TACTUS_DAMAGED) {
            b->pending = b->written = b->raised = 0;
            b->in_handler = false;
            b->running = true;
            (void)tactus_take_turn(b, kind, NULL, 0);
            greeted = 0;
        }
    }
    return true;
}

/* Lets the simulation run, until the time `until` or until something happens on one of `ports`.
 * With `take` above 0, it asks for a message of the port `take - 1`. */
static int32_t tactus_yield(tactus_board *b, uint64_t ports, uint64_t until, unsigned take,
                            uint8_t *buffer, size_t capacity) {
    for (unsigned port = 0; b->written; port++, b->written >>= 1) {
        if (!(b->written & 1)) continue;
        tactus_begin(b, TACTUS_WRITE);
        tactus_put_number(b, port);
        tactus_put_number(b, b->ports[port].value);
        tactus_finish(b);
    }
    tactus_begin(b, TACTUS_YIELD);
    tactus_put_number(b, b->now);
    tactus_put_number(b, until);
    tactus_put_number(b, b->in_handler ? ports : ports | b->handled);
    tactus_put_number(b, b->raised);
    tactus_put_number(b, take);
    tactus_put_number(b, capacity);
    tactus_finish(b);
    tactus_flush(b);
    b->raised = 0;
    return tactus_take_turn(b, tactus_get_frame(b), buffer, capacity);
}

/* Runs the handlers that are due, and returns whether the run goes on. */
static bool tactus_dispatch(tactus_board *b) {
    while (b->running && !b->in_handler) {
        uint64_t due = (b->pending | b->ready) & b->handled;
        unsigned port = 0;
        if (!due) break;
        while (!(due & TACTUS_BIT(port))) port++;
        b->pending &= ~TACTUS_BIT(port);
        b->ready &= ~TACTUS_BIT(port);
        b->in_handler = true;
        b->ports[port].handler(b);
        b->in_handler = false;
    }
    return b->running;
}

void tactus_execute(tactus_board *b, uint64_t duration) {
    while (tactus_dispatch(b) && duration > 0) {
        uint64_t start = b->now;
        uint64_t end = duration < TACTUS_FOREVER - start ? start + duration : TACTUS_FOREVER;
        (void)tactus_yield(b, 0, end, 0, NULL, 0);
        duration = b->now < end ? end - b->now : 0;
    }
}

uint64_t tactus_wait(tactus_board *b, uint64_t ports, uint64_t until) {
    for (;;) {
        /* A port that has a handler ends the wait too, once the handler has run. */
        uint64_t found = (b->pending | b->ready) & ports;
        if (!tactus_dispatch(b)) return 0;
        found |= (b->pending | b->ready) & ports;
        b->pending &= ~found;
        if (found || b->now >= until) return found;
        (void)tactus_yield(b, ports, until, 0, NULL, 0);
    }
}

int32_t tactus_receive(tactus_board *b, unsigned port, void *buffer, size_t capacity,
                       uint64_t until) {
    while (tactus_dispatch(b)) {
        int32_t length =
            tactus_yield(b, TACTUS_BIT(port), until, port + 1, (uint8_t *)buffer, capacity);
        if (length >= 0 || b->now >= until) {
            (void)tactus_dispatch(b);
            return length;
        }
    }
    return -1;
}

void tactus_send(tactus_board *b, unsigned port, const void *data, size_t length) {
    const uint8_t *bytes = (const uint8_t *)data;
    for (bool more = b->running; more;) {
        size_t count = length < TACTUS_CHUNK ? length : (size_t)TACTUS_CHUNK;
        length -= count;
        more = length > 0;
        tactus_begin(b, TACTUS_SEND);
        tactus_put_number(b, port);
        tactus_put_number(b, more);
        while (count--) tactus_put(b, *bytes++);
        tactus_finish(b);
    }
}

void tactus_raise(tactus_board *b, unsigned port) { b->raised |= TACTUS_BIT(port); }

uint64_t tactus_read(tactus_board *b, unsigned port) {
    b->pending &= ~TACTUS_BIT(port) | b->handled;
    return b->ports[port].value;
}

void tactus_write(tactus_board *b, unsigned port, uint64_t value) {
    b->ports[port].value = value;
    b->written |= TACTUS_BIT(port);
}

typedef union { float number; uint32_t bits; } tactus_f32;
typedef union { double number; uint64_t bits; } tactus_f64;

float tactus_read_f32(tactus_board *b, unsigned port) {
    tactus_f32 value;
    value.bits = (uint32_t)tactus_read(b, port);
    return value.number;
}

void tactus_write_f32(tactus_board *b, unsigned port, float number) {
    tactus_f32 value = {number};
    tactus_write(b, port, value.bits);
}

double tactus_read_f64(tactus_board *b, unsigned port) {
    tactus_f64 value;
    value.bits = tactus_read(b, port);
    return value.number;
}

void tactus_write_f64(tactus_board *b, unsigned port, double number) {
    tactus_f64 value = {number};
    tactus_write(b, port, value.bits);
}

#endif
#endif
