/* Bare-metal firmware for Arm's MPS2 board with a Cortex-M3 (AN385), which QEMU emulates.
 * The link is UART 0. It serves one run after another. */
#define TACTUS_BOARD_IMPLEMENTATION
#include "application.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define UART_DATA REGISTER(0x40004000)
#define UART_STATE REGISTER(0x40004004)
#define UART_CONTROL REGISTER(0x40004008)
#define UART_CLEAR REGISTER(0x4000400c)
#define UART_DIVIDER REGISTER(0x40004010)
#define NVIC_ENABLE REGISTER(0xe000e100)
#define NVIC_CLEAR REGISTER(0xe000e280)

enum { TX_FULL = 1, RX_FULL = 2, TX_ON = 1, RX_ON = 2, RX_INTERRUPT_ON = 8, UART_RX_LINE = 1 };

extern uint32_t data_source[], data_start[], data_end[], bss_end[], stack_top[];

/* The receive interrupt is masked, so all that it does is end the sleep. */
static int get(void *context) {
    (void)context;
    for (;;) {
        UART_CLEAR = RX_FULL;
        NVIC_CLEAR = UART_RX_LINE;
        if (UART_STATE & RX_FULL) return UART_DATA & 0xff;
        __asm__ volatile("wfi");
    }
}

static void put(void *context, const uint8_t *bytes, size_t count) {
    (void)context;
    while (count--) {
        while (UART_STATE & TX_FULL) {}
        UART_DATA = *bytes++;
    }
}

void reset(void) {
    volatile uint32_t *word = data_start;
    for (uint32_t *source = data_source; word < data_end;) *word++ = *source++;
    while (word < bss_end) *word++ = 0;

    __asm__ volatile("cpsid i" ::: "memory");
    NVIC_ENABLE = UART_RX_LINE;
    UART_DIVIDER = 25000000 / 115200;
    UART_CONTROL = TX_ON | RX_ON | RX_INTERRUPT_ON;
    (void)UART_DATA;

    static tactus_board board = {.get = get, .put = put, .ports = ports};
    board.port_count = port_count;
    while (tactus_open(&board)) application(&board);
}

__attribute__((section(".vectors"), used))
static const struct { uint32_t *stack; void (*start)(void); } vectors = {stack_top, reset};
