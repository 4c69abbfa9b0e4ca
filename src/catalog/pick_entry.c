#include "catalog/pick_entry.h"

#include "base/text.h"

int slq_phase_branch(const char *name, slq_phase *phase) {
    if ((*name == 'P' || *name == 'S') && !name[1]) {
        *phase = *name == 'S' ? SLQ_S : SLQ_P;
        return 0;
    }
    int choice = slq_find_choice("P|S|Pg|Sg|Pn|Sn|Pb|Sb|P*|S*|P1|S1|iP|iS|eP|eS", name);
    *phase = choice % SLQ_PHASES ? SLQ_S : SLQ_P;
    return choice < 0 ? -1 : choice / SLQ_PHASES;
}
