/* Sorts 40 numbers that follow from the argument, and stores a checksum of them as the result. */

#include <stdint.h>

__asm__(".section .start, \"ax\"\n lui sp, 0x10\n call main\n ebreak\n .text");

#define COUNT 40
#define ARGUMENT (*(volatile uint32_t *)0x10000)
#define RESULT (*(volatile uint32_t *)0x10004)

static void sort(int16_t *first, int16_t *end) {
    if (end - first < 2) return;
    int16_t *split = first;
    for (int16_t *next = first; next < end; next++) {
        if (*next <= end[-1]) {
            int16_t moved = *next;
            *next = *split;
            *split++ = moved;
        }
    }
    sort(first, split - 1);
    sort(split, end);
}

int main(void) {
    static int16_t numbers[COUNT];
    uint32_t state = ARGUMENT, sum = 0;
    for (int index = 0; index < COUNT; index++) {
        state ^= state << 13;
        state ^= state >> 17;
        state ^= state << 5;
        numbers[index] = (int16_t)state;
    }
    sort(numbers, numbers + COUNT);
    for (int index = 0; index < COUNT; index++) {
        const volatile int8_t *bytes = (const int8_t *)&numbers[index];
        sum = (sum << 3 | sum >> 29) ^ (uint32_t)(numbers[index] >> 2);
        sum += (uint32_t)bytes[1] - (uint8_t)bytes[0];
    }
    RESULT = sum;
    return 0;
}
