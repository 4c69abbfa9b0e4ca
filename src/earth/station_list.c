#include "earth/station_list.h"

#include "base/memory.h"
#include "base/numeric.h"

#include <string.h>
#include <strings.h>

void slq_split_station_name(const char *name, slq_station *station) {
    char *const codes[] = {station->network, station->station, station->location, station->channel};
    for (size_t i = !strchr(name, '.'); i < SLQ_COUNT(codes) && *name; i++) {
        size_t length = strcspn(name, ".");
        snprintf(codes[i], SLQ_CODE_SIZE, "%.*s", (int)length, name);
        name += length + (name[length] == '.');
    }
}

bool slq_add_station(slq_context *ctx, slq_station_list *list, const slq_station *station) {
    if (!SLQ_RESERVE(ctx, list->items, list->capacity, list->count + 1)) {
        return false;
    }
    slq_station *added = &list->items[list->count++];
    *added = *station;
    if (strcmp(added->location, "--") == 0) {
        added->location[0] = '\0';
    }
    return true;
}

const slq_station *slq_find_station(const slq_station_list *list, const char *name, slq_time time) {
    slq_station wanted = {0};
    slq_split_station_name(name, &wanted);
    const slq_station *best = NULL;
    slq_time best_wait = 0;
    int best_match = 0;
    for (size_t i = 0; i < list->count; i++) {
        const slq_station *entry = &list->items[i];
        if (strcasecmp(entry->station, wanted.station) != 0 ||
            (*entry->network && *wanted.network &&
             strcasecmp(entry->network, wanted.network) != 0)) {
            continue;
        }
        if (best && !*wanted.network && strcasecmp(best->network, entry->network) != 0) {
            return NULL;
        }
        slq_time wait = SLQ_MAX(0, SLQ_MAX(entry->span.start - time, time - entry->span.end + 1));
        /* A seismometer's own position comes before the station's or a clock channel's. */
        int match = 4 * (strcmp(entry->location, wanted.location) == 0) +
                    2 * (*wanted.channel && strcmp(entry->channel, wanted.channel) == 0) +
                    (*entry->channel && entry->channel[1] && strchr("HLPN", entry->channel[1]));
        if (!best || wait < best_wait || (wait == best_wait && match > best_match)) {
            best = entry;
            best_wait = wait;
            best_match = match;
        }
    }
    return best;
}

double slq_channel_dip(const void *list, const char *channel) {
    const slq_station_list *stations = list;
    slq_station wanted = {0};
    slq_split_station_name(channel, &wanted);
    for (size_t i = 0; i < stations->count; i++) {
        if (strcmp(slq_name_of(&stations->items[i]).text, slq_name_of(&wanted).text) == 0 &&
            strcmp(stations->items[i].location, wanted.location) == 0 &&
            strcmp(stations->items[i].channel, wanted.channel) == 0) {
            return stations->items[i].dip;
        }
    }
    return NAN;
}

slq_station_name slq_name_of(const slq_station *station) {
    slq_station_name name;
    snprintf(name.text, sizeof name.text, "%s%s%s", station->network, *station->network ? "." : "",
             station->station);
    return name;
}
