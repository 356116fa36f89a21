/* An ordinary process as a board. It listens on a TCP port of the loopback address, serves one
 * run and exits. With port 0 it picks a free one. */
#define _POSIX_C_SOURCE 200809L
#define TACTUS_BOARD_IMPLEMENTATION
#include "application.h"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

static int connection;

static int get(void *context) {
    static uint8_t bytes[16384];
    static ssize_t count, next;
    (void)context;
    if (next >= count) {
        next = 0;
        count = recv(connection, bytes, sizeof bytes, 0);
    }
    return next < count ? bytes[next++] : -1;
}

static void put(void *context, const uint8_t *bytes, size_t count) {
    (void)context;
    for (ssize_t sent; count > 0; bytes += sent, count -= (size_t)sent) {
        sent = send(connection, bytes, count, MSG_NOSIGNAL);
        if (sent < 0) return;
    }
}

int main(int argc, char **argv) {
    char *end = NULL;
    unsigned long port = argc == 2 ? strtoul(argv[1], &end, 10) : 0;
    if (!end || end == argv[1] || *end || port > 65535) {
        fprintf(stderr, "usage: %s PORT\n", argv[0]);
        return 2;
    }
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons((uint16_t)port)};
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    socklen_t size = sizeof address;
    int on = 1, listener = socket(AF_INET, SOCK_STREAM, 0);
    if (setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) ||
        bind(listener, (struct sockaddr *)&address, size) || listen(listener, 1) ||
        getsockname(listener, (struct sockaddr *)&address, &size)) {
        perror("cannot listen on that port");
        return 2;
    }
    fprintf(stderr, "the board listens on 127.0.0.1:%u\n", ntohs(address.sin_port));
    connection = accept(listener, NULL, NULL);
    (void)setsockopt(connection, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);

    tactus_board board = {.get = get, .put = put, .ports = ports, .port_count = port_count};
    if (!tactus_open(&board)) return 1;
    application(&board);
    return 0;
}
