/* What a target in this folder asks of the application that it is linked with. */
#include "../tactus_board.h"

extern tactus_port ports[];
extern const unsigned port_count;

/* Is called at time 0 of each run, and returns when the run has ended. */
void application(tactus_board *board);
