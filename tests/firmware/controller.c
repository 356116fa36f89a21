/* The engine's PI controller. It either waits for each crank event, or takes it as an interrupt in
 * the middle of background work. */
#include "../../board/targets/application.h"

enum { BUSY, CRANK, RPM, SETPOINT, THROTTLE };

static void on_crank(tactus_board *board);

tactus_port ports[] = {
    [BUSY] = {.name = "busy", .type = "bool"},
    [CRANK] = {.name = "crank", .type = "interrupt", .handler = on_crank},
    [RPM] = {.name = "rpm", .type = "f64"},
    [SETPOINT] = {.name = "setpoint", .type = "f64"},
    [THROTTLE] = {.name = "throttle", .type = "f64"},
};
const unsigned port_count = sizeof ports / sizeof *ports;

static double integral;
static uint64_t last_event;

static void regulate(tactus_board *board) {
    double elapsed = (double)(tactus_now(board) - last_event) / 1e9;
    double error = tactus_read_f64(board, SETPOINT) - tactus_read_f64(board, RPM);
    error *= 3.14159265358979323846 / 30;
    double wanted = 0.0614 * error + integral;
    tactus_write_f64(board, THROTTLE, wanted < 0 ? 0 : wanted > 90 ? 90 : wanted);
    if (wanted >= 0 && wanted <= 90) integral += 0.0723 * error * elapsed;
    last_event = tactus_now(board);
}

static void on_crank(tactus_board *board) {
    if (tactus_read(board, BUSY)) regulate(board);
}

void application(tactus_board *board) {
    integral = tactus_read_f64(board, THROTTLE);
    last_event = 0;
    while (tactus_running(board)) {
        if (tactus_read(board, BUSY)) {
            tactus_execute(board, 37000000);
        } else if (tactus_wait(board, TACTUS_BIT(CRANK), TACTUS_FOREVER)) {
            regulate(board);
        }
    }
}
