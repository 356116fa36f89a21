/* The fingerprint reader's software, as firmware: skeletonise, then extract minutiae.
 * It gives the same answers, in the same simulated time, as the tasks of the model `Software`,
 * whose source in plugins/fingerprint explains each step. */
#include "../../board/targets/application.h"

enum { BINARY, MINUTIAE };
tactus_port ports[] = {{.name = "binary", .type = "data"}, {.name = "minutiae", .type = "data"}};
const unsigned port_count = 2;

enum { BACKGROUND, VALLEY, RIDGE, DOOMED };
enum { MAX_SIDE = 480, MAX_FOUND = 1024, MAX_MINUTIAE = 120, MARGIN = 12, TRACE = 10, CROWDED = 8 };

/* The processor's time for one pixel in one pass, in nanoseconds. */
#define PIXEL_TIME 100u

typedef struct { int x, y; } point;

static uint8_t message[4 + MAX_SIDE * MAX_SIDE], *const pixels = message + 4;
static int width, height, steps[8];
static struct { point place, direction; } found[MAX_FOUND];

static unsigned turn(unsigned ring, unsigned by) { return (ring >> by | ring << (8 - by)) & 0xff; }

static unsigned count_bits(unsigned bits) {
    unsigned count = 0;
    for (; bits; bits &= bits - 1) count++;
    return count;
}

static unsigned ring_at(int at) {
    unsigned ring = 0;
    for (unsigned i = 0; i < 8; i++) ring |= (unsigned)(pixels[at + steps[i]] >= RIDGE) << i;
    return ring;
}

static bool is_spare(unsigned ring, bool is_second) {
    unsigned parts = count_bits(~ring & (turn(ring, 1) | turn(ring, 2)) & 0x55);
    unsigned after = count_bits((ring | turn(ring, 1)) & 0x55);
    unsigned before = count_bits((ring | turn(ring, 7)) & 0x55);
    unsigned pairs = after < before ? after : before, side = is_second ? turn(ring, 4) : ring;
    return parts == 1 && pairs >= 2 && pairs <= 3 && !(side & 0x40 && (side & 0xb0) != 0x80);
}

static bool peel(bool is_second) {
    bool has_changed = false;
    for (int y = 1; y < height - 1; y++) {
        for (int at = y * width + 1; at < (y + 1) * width - 1; at++) {
            if (pixels[at] == RIDGE && is_spare(ring_at(at), is_second)) {
                pixels[at] = DOOMED;
                has_changed = true;
            }
        }
    }
    for (int at = 0; at < width * height; at++) {
        if (pixels[at] == DOOMED) pixels[at] = VALLEY;
    }
    return has_changed;
}

/* Lists the neighbour at which each run of ridge pixels in the ring starts a branch. */
static unsigned branches(unsigned ring, unsigned list[4]) {
    unsigned count = 0, firsts = ring & ~turn(ring, 7);
    for (unsigned first = 0; first < 8; first++) {
        unsigned next = (first + 1) % 8;
        if (firsts >> first & 1) list[count++] = first % 2 && ring >> next & 1 ? next : first;
    }
    return count;
}

/* Follows a ridge, and returns where that leads, or -1 if it ends or forks too soon. */
static int trace(int at, unsigned toward) {
    for (unsigned step = 0, list[4]; step < TRACE; step++) {
        at += steps[toward];
        unsigned ring = ring_at(at);
        if (branches(ring, list) != 2) return -1;
        for (unsigned behind = 1u << (toward + 4) % 8; ring & behind;) {
            ring &= ~behind;
            behind = (turn(behind, 1) | turn(behind, 7)) & ring;
        }
        branches(ring, list);
        toward = list[0];
    }
    return at;
}

static int dot(point a, point b) { return a.x * b.x + a.y * b.y; }

static bool examine(int x, int y, point *direction) {
    int at = y * width + x;
    unsigned list[4], count = branches(ring_at(at), list), stem = 0;
    point arms[3];
    if (count != 1 && count != 3) return false;
    for (unsigned i = 0; i < 8; i++) {
        if (pixels[at + steps[i] * MARGIN] == BACKGROUND) return false;
    }
    for (unsigned i = 0; i < count; i++) {
        int end = trace(at, list[i]);
        if (end < 0) return false;
        arms[i] = (point){end % width - x, end / width - y};
    }
    *direction = arms[0];
    if (count == 1) return true;
    for (unsigned i = 1; i < 3; i++) {
        int best = dot(arms[(stem + 1) % 3], arms[(stem + 2) % 3]);
        if (dot(arms[(i + 1) % 3], arms[(i + 2) % 3]) > best) stem = i;
    }
    direction->x = arms[0].x + arms[1].x + arms[2].x - 2 * arms[stem].x;
    direction->y = arms[0].y + arms[1].y + arms[2].y - 2 * arms[stem].y;
    return true;
}

/* Writes the minutiae, and returns their length in bytes. */
static size_t extract(uint8_t *bytes) {
    unsigned count = 0;
    size_t length = 0;
    for (int y = MARGIN; y < height - MARGIN; y++) {
        for (int x = MARGIN; x < width - MARGIN && count < MAX_FOUND; x++) {
            if (pixels[y * width + x] == RIDGE && examine(x, y, &found[count].direction)) {
                found[count++].place = (point){x, y};
            }
        }
    }
    for (unsigned i = 0; i < count && length < 8 * MAX_MINUTIAE; i++) {
        point place = found[i].place, direction = found[i].direction;
        unsigned near = 0;
        for (unsigned j = 0; j < count; j++) {
            point gap = {place.x - found[j].place.x, place.y - found[j].place.y};
            near += dot(gap, gap) < CROWDED * CROWDED;
        }
        int numbers[4] = {place.x, place.y, direction.x, direction.y};
        for (unsigned k = 0; k < 4 && near == 1; k++) {
            bytes[length++] = (uint8_t)numbers[k];
            bytes[length++] = (uint8_t)((unsigned)numbers[k] >> 8);
        }
    }
    return length;
}

void application(tactus_board *board) {
    static uint8_t minutiae[8 * MAX_MINUTIAE];
    int32_t length;
    while ((length = tactus_receive(board, BINARY, message, sizeof message, TACTUS_FOREVER)) >= 0) {
        width = message[0] | message[1] << 8;
        height = message[2] | message[3] << 8;
        if (width > MAX_SIDE || height > MAX_SIDE || length != 4 + width * height) {
            tactus_fail(board, "a message on `binary` is no image");
            return;
        }
        int around[8] = {-width, 1 - width, 1, width + 1, width, width - 1, -1, -width - 1};
        for (unsigned i = 0; i < 8; i++) steps[i] = around[i];
        uint64_t pass_time = (uint64_t)(width * height) * PIXEL_TIME;

        for (bool has_changed = true; has_changed;) {
            has_changed = peel(false);
            tactus_execute(board, pass_time);
            has_changed |= peel(true);
            tactus_execute(board, pass_time);
        }
        size_t size = extract(minutiae);
        tactus_execute(board, pass_time);
        tactus_send(board, MINUTIAE, minutiae, size);
    }
}
