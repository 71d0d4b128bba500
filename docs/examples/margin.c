/* A linkctl policy in C: the highest mode that the estimate less a margin reaches.
 *
 *     cc -O2 -o margin margin.c
 *     linkctl run fast-fading --policy "exec:./margin 4.5"
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static double next(void) {
    double value;
    if (scanf("%lf", &value) != 1) exit(1);
    return value;
}

static void skip(int count) {
    while (count-- > 0) next();
}

int main(int argc, char **argv) {
    double margin_db = argc > 1 ? atof(argv[1]) : 1.0, threshold_db[32];
    int beams = 0, modes = 0;
    char word[16];

    while (scanf("%15s", word) == 1) {
        if (strcmp(word, "reset") == 0) {
            if (next() != 1) return 1; /* the protocol's version */
            beams = (int)next();
            modes = (int)next();
            skip(3 + beams); /* block time, BER target, delay, wavelengths */
            for (int u = 0; u < modes; u++) threshold_db[u] = next();
            puts("ready");
        } else {
            skip(5); /* block, report time, age, visibility, jitter */
            for (int beam = 0; beam < beams; beam++) {
                double snr_db = next();
                int mode = 0;
                while (mode < modes && snr_db >= threshold_db[mode] + margin_db) mode++;
                printf("%d ", mode);
            }
            skip(2 * beams); /* the last modes and their delivery flags */
            putchar('\n');
        }
        fflush(stdout);
    }
    return 0;
}
