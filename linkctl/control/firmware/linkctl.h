/* linkctl.h: a link-adaptation controller as three C functions.
 *
 *     cc -O2 -shared -fPIC -o controller.so controller.c
 *     linkctl run SCENARIO --policy lib:./controller.so
 *
 * Each controller runs in a process of its own, so it may keep its state in static variables. Modes are numbered from
 * 1, and 0 is off. Within one LINKCTL_ABI the structures only ever gain fields at their ends.
 */
#ifndef LINKCTL_H
#define LINKCTL_H

#include <stdint.h>

#define LINKCTL_ABI 1

/* The link's design. It stays in place until the next reset. */
typedef struct {
    int64_t wavelengths;
    int64_t modes;
    int64_t delay_blocks;          /* the age of a report that has just arrived */
    int64_t pilots;                /* behind each estimate; 0 if it is exact */
    double block_s;
    double switch_blocks;          /* for how long a change of mode darkens a wavelength */
    double ber_target;             /* 0.5 if there is none */
    double block_error_target;     /* 0 if there is none */
    const double *threshold_db;    /* [mode - 1]: where it meets the BER target */
    const double *delivery_db;     /* [mode - 1]: from where a block gets through */
    const double *bits_per_symbol; /* [mode - 1] */
    int64_t optical_feedback;      /* 1 if reports come over the reverse beam, and stop when it is cut */
} linkctl_link;

/* The newest report that has arrived. If none is new, the last is shown again. It is valid during the call only. */
typedef struct {
    int64_t block;            /* the block to decide: it rises by one from call to call */
    int64_t report_block;     /* the block in which the report was made */
    const double *snr_db;     /* [wavelength], as estimated */
    const uint8_t *sent;      /* [wavelength]: the mode of the block before that; 0 if a switch or a re-lock took it */
    const uint8_t *delivered; /* [wavelength]: 1 if that block got through */
    double spot_m[2];         /* the beam's place on the lens, to the right and up; NaN without a sensor */
    double visibility_m;      /* the terminal's slow sensors; -1 where there is no reading */
    double jitter_m;
} linkctl_report;

#endif

#ifdef __cplusplus
extern "C" {
#endif

/* Return LINKCTL_ABI. */
int linkctl_abi(void);

/* Called before the first block. Return a null pointer, or a sentence that says why this link will not do. */
const char *linkctl_reset(const linkctl_link *link);

/* Called once a block from the first report on. Write a mode for each wavelength. */
void linkctl_step(const linkctl_report *report, uint8_t *modes);

/* An exported controller also has this in its place, for firmware: the SNRs are whole numbers of 1/256 dB. */
void linkctl_step_fixed(int64_t block, int64_t report_block, const int32_t *snr, const uint8_t *sent,
                        const uint8_t *delivered, uint8_t *modes);

#ifdef __cplusplus
}
#endif
