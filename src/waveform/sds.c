#include "waveform/sds.h"

#include "base/text.h"

#include <string.h>

char *slq_sds_path(slq_context *ctx, const char *root, const char *channel, slq_time time) {
    int year = slq_date_from_time(time).year;
    int day = 1 + (int)((time - slq_time_from_date((slq_date){year, 1, 1})) / SLQ_DAY);
    const char *station = strchr(channel, '.') + 1;
    return slq_format(ctx, "%s/%d/%.*s/%.*s/%s.D/%s.D.%d.%03d", root, year,
                      (int)strcspn(channel, "."), channel, (int)strcspn(station, "."), station,
                      strrchr(channel, '.') + 1, channel, year, day);
}
