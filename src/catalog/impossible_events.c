#include "catalog/impossible_events.h"

/* Room for a source well outside the volume, which is located on its wall and flagged. */
static const double SLACK = 2;

static bool most_lie_within(const slq_arrival *arrivals, size_t count, double seconds) {
    size_t most = count / 2 + 1;
    for (size_t first = 0; first + most <= count; first++) {
        if (slq_seconds(arrivals[first + most - 1].pick.time - arrivals[first].pick.time) <=
            seconds) {
            return true;
        }
    }
    return false;
}

static bool s_mostly_leads(const slq_arrival *arrivals, size_t count) {
    size_t pairs = 0;
    size_t reversed = 0;
    for (size_t i = 0; i < count; i++) {
        for (size_t j = i + 1; j < count; j++) {
            const slq_pick *first = &arrivals[i].pick;
            const slq_pick *second = &arrivals[j].pick;
            if (first->station == second->station && first->phase != second->phase) {
                pairs++;
                if (first->phase == SLQ_S) {
                    reversed++;
                }
            }
        }
    }
    /* One such station is one bad pick. */
    return reversed > 1 && 2 * reversed > pairs;
}

slq_rejection slq_why_impossible(const slq_arrival *arrivals, size_t count, double longest_s) {
    if (arrivals[count - 1].pick.time - arrivals->pick.time > SLQ_DAY ||
        !most_lie_within(arrivals, count, SLACK * longest_s)) {
        return SLQ_PICKS_TOO_FAR_APART;
    }
    return s_mostly_leads(arrivals, count) ? SLQ_S_BEFORE_P : SLQ_ACCEPTED;
}
