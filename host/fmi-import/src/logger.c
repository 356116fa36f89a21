/* FMI 2's logger takes a printf format. This fills it in, and passes the line on. */

#include <stdarg.h>
#include <stdio.h>

/* The first member of `Listener` in library.rs. */
typedef void (*Hear)(void *listener, int status, const char *category, const char *message);

void tactus_fmi2_logger(void *listener, const char *instance, int status, const char *category,
                        const char *format, ...) {
    (void)instance;
    if (!listener || !format) return;
    char line[4096];
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    (*(Hear *)listener)(listener, status, category, length < 0 ? format : line);
}
