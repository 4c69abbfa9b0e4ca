/* Other programs: running one with no shell between, and quoting for a script that has one. */
#ifndef SLQ_SLURM_PROGRAM_H
#define SLQ_SLURM_PROGRAM_H

#include "base/context.h"

/* `words` end with NULL, and the first is looked for on the PATH. Returns all that it printed, for
 * free(); or NULL, with that as the cause, unless it exits with 0. */
char *slq_run_program(slq_context *ctx, char *const *words);

/* So that a POSIX shell reads it as one word, whatever is in it. */
void slq_write_shell_word(FILE *stream, const char *word);

#endif
