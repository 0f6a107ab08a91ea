// SPDX-License-Identifier: GPL-2.0-or-later
/* Matching, suggesting and quoting words. */
#include "config/words.h"

#include <assert.h>
#include <ctype.h>
#include <string.h>
#include <sys/param.h>

#include "base/text.h"

/* A longer word is no slip of the fingers. */
#define MAX_COMPARED 32

void vocabulary_add(struct vocabulary *vocabulary, const char *word, int meaning)
{
	assert(vocabulary->count < VOCABULARY_SIZE);
	vocabulary->word[vocabulary->count] = word;
	vocabulary->meaning[vocabulary->count++] = meaning;
}

bool word_starts(const char *prefix, const char *word)
{
	return *prefix && !strncasecmp(prefix, word, strlen(prefix));
}

int vocabulary_find(const struct vocabulary *vocabulary, const char *word)
{
	for (int i = 0; i < vocabulary->count; i++)
		if (!strcasecmp(word, vocabulary->word[i]))
			return vocabulary->meaning[i];
	for (int i = 0; i < vocabulary->count; i++)
		if (word_starts(word, vocabulary->word[i]))
			return vocabulary->meaning[i];
	return -1;
}

static bool same_letter(char a, char b)
{
	return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* How many letters must be added, dropped, changed or swapped to turn @a into @b. */
static size_t edit_distance(const char *a, const char *b)
{
	size_t rows = strnlen(a, MAX_COMPARED), columns = strnlen(b, MAX_COMPARED);
	size_t cost[MAX_COMPARED + 1][MAX_COMPARED + 1];

	for (size_t i = 0; i <= MAX_COMPARED; i++)
		cost[i][0] = cost[0][i] = i;
	for (size_t i = 1; i <= rows; i++) {
		for (size_t j = 1; j <= columns; j++) {
			size_t best = cost[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]);

			best = MIN(best, MIN(cost[i - 1][j], cost[i][j - 1]) + 1);
			if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
			    same_letter(a[i - 2], b[j - 1]))
				best = MIN(best, cost[i - 2][j - 2] + 1);
			cost[i][j] = best;
		}
	}
	return cost[rows][columns];
}

/* As `bridge mdb` has nopermanent. */
static bool negates(const char *word, const char *other)
{
	return !strncasecmp(word, "no", 2) && word_starts(word + 2 + strspn(word + 2, "_-"), other);
}

/* NULL if no word is close. */
static const char *nearest(const struct vocabulary *vocabulary, const char *word)
{
	size_t least = strnlen(word, MAX_COMPARED) / 2 + 1;
	const char *best = NULL;

	for (int i = 0; i < vocabulary->count; i++) {
		size_t distance = edit_distance(word, vocabulary->word[i]);

		if (distance < least && !negates(word, vocabulary->word[i])) {
			least = distance;
			best = vocabulary->word[i];
		}
	}
	return best;
}

int vocabulary_refuse(const struct vocabulary *vocabulary, const char *what, const char *word,
		      struct error *error)
{
	const char *suggestion = nearest(vocabulary, word);

	if (suggestion)
		return fail(error, "unknown %s '%s'; did you mean '%s'?", what, SHOWN(word),
			    suggestion);
	error->text[0] = '\0';
	for (int i = vocabulary->count - 1; i >= 0; i--)
		error_prefix(error, "%s%s", i ? ", " : "", vocabulary->word[i]);
	error_prefix(error, "unknown %s '%s'; expected one of: ", what, SHOWN(word));
	return -1;
}

void word_print(FILE *out, const char *word)
{
	size_t size = PRINTABLE_SIZE(strlen(word));
	char text[size];

	text_printable(text, size, word);
	if (*text && !strpbrk(text, " \"'\\#") && !strstr(text, "\u00a0")) {
		fputs(text, out);
		return;
	}
	fputc('\'', out);
	for (const char *next = text; *next; next++) {
		if (*next == '\'')
			fputs("'\\''", out);
		else
			fputc(*next, out);
	}
	fputc('\'', out);
}

const char *word_shown(char out[SHOWN_SIZE], const char *word)
{
	static const char ellipsis[] = "...";
	char longer[2 * SHOWN_SIZE];
	size_t length = strlen(text_printable(out, SHOWN_SIZE - strlen(ellipsis), word));

	if (strlen(text_printable(longer, sizeof(longer), word)) > length)
		memcpy(out + length, ellipsis, sizeof(ellipsis));
	return out;
}
