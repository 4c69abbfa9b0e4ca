/* The files inside gzip, bzip2, zip and tar, in memory. They are known by content, and may be
 * packed inside one another. */
#ifndef SLQ_BASE_UNPACK_H
#define SLQ_BASE_UNPACK_H

#include "base/context.h"

#include <stddef.h>
#include <stdint.h>

enum { SLQ_MAX_UNPACKED_BYTES = 1 << 30 };

/* By a file's first bytes. */
bool slq_is_packed(const uint8_t *bytes, size_t size);

/* `name` is "" where the packing keeps none. The bytes last until it returns. */
typedef void slq_member_visitor(slq_context *ctx, void *user, const char *name,
                                const uint8_t *bytes, size_t size);

/* Visits each file inside, or `bytes` itself if that is not packed. Returns NULL, or why some or
 * all of them were not visited. What is cut short is visited as far as it goes; what fails its
 * checksum, or would pass the limit on size, is not visited at all. */
const char *slq_unpack(slq_context *ctx, const uint8_t *bytes, size_t size,
                       slq_member_visitor *visit, void *user);

#endif
