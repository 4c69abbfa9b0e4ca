/* Polite and patient GET requests to one service, through libcurl. */
#ifndef SLQ_FETCH_HTTP_H
#define SLQ_FETCH_HTTP_H

#include "base/options.h"

#include <stdint.h>

typedef struct {
    int connections, retries;
    double retry_wait_s, timeout_s, deadline_s;
} slq_http_options;

extern const slq_option_group slq_http_option_group;

typedef enum {
    SLQ_REPLY_BODY,
    SLQ_REPLY_NO_DATA,   /* status 204, and nothing else */
    SLQ_REPLY_TOO_LARGE, /* ask for less */
    SLQ_REPLY_FAILED,    /* after all retries; a later run may do better */
    SLQ_REPLY_REFUSED    /* asking again is useless */
} slq_reply_kind;

/* Start from a zeroed struct, reuse it, and free() the bytes. */
typedef struct {
    slq_reply_kind kind;
    long status; /* 0 if none came */
    uint8_t *bytes;
    size_t size, capacity;
    char problem[512]; /* for the last three kinds */
} slq_reply;

/* Returns NULL if a body is what was asked for, and otherwise what is wrong. */
typedef const char *slq_body_check(const void *user, const uint8_t *bytes, size_t size);

typedef struct slq_http slq_http;
slq_http *slq_http_new(slq_context *ctx, const slq_http_options *options);
void slq_http_free(slq_http *http);

/* Retries trouble with the connection, the server or the body. `connection` counts from 0, and
 * belongs to one thread at a time. Every thread waits when the service asks one to. */
void slq_http_get(slq_context *ctx, slq_http *http, int connection, const char *url,
                  slq_body_check *check, const void *user, slq_reply *reply);

/* Appends "&NAME=VALUE", or "?NAME=VALUE" the first time, with the value escaped. `url` is for
 * free(), and is left NULL on failure. */
void slq_add_parameter(slq_context *ctx, char **url, const char *name, const char *value);

#endif
