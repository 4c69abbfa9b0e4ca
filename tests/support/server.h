/* An HTTP server on the loopback address, in a thread of the test, that answers as it is told. */
#ifndef TESTS_SERVER_H
#define TESTS_SERVER_H

#include "support/support.h"

#include <pthread.h>

typedef struct server server;

/* Answers one request on `socket`, which is closed afterwards. Several may run at once, so it
 * cannot use the tests' assertions or kept strings. `number` counts requests from 0. */
typedef void responder(server *s, int socket, const char *target, int number);

enum { MOST_REQUESTS = 256, TARGET_SIZE = 512 };

struct server {
    responder *respond;
    char url[64];

    pthread_mutex_t mutex; /* over the rest */
    char targets[MOST_REQUESTS][TARGET_SIZE];
    double times_s[MOST_REQUESTS];
    int requests, open, most_open;

    int listener;
    pthread_t thread;
};

server *start_server(responder *respond);

/* Waits for its answers to end. */
void stop_server(server *s);

/* How many requests have had `part` in their target. */
int count_requests(server *s, const char *part);

/* `headers` end each in CR LF. A `stated` length of -1 leaves Content-Length out. */
void send_reply(int socket, int status, const char *headers, const void *body, size_t size,
                long stated);
void send_text(int socket, int status, const char *headers, const char *text);
void pause_s(double seconds);

#endif
