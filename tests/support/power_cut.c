#include "tests/support/power_cut.h"

#include "tests/support/check.h"
#include "tests/support/contents.h"
#include "tiff/base/hash.h"
#include "tiff/base/sum_tree.h"

enum state { OLD = 1, NEW };

struct fault {
    unsigned read, change;
    bool lasts;
    int code;
};

struct proof {
    const struct power_cut_case *test;
    struct power_cut_tally *tally;
    struct tiff_buffer old_bytes, views[NEW + 1];
    struct tiff_sum_tree judged; /* a file's hash, and its state */
    bool acknowledged;           /* the edit has returned, and succeeded */
    struct fault fault;
};

static bool same(const struct tiff_buffer *a, const struct tiff_buffer *b)
{
    return a->size == b->size && memcmp(a->data, b->data, a->size) == 0;
}

static unsigned view(const struct proof *proof, const struct tiff_buffer *file, struct tiff_buffer *out)
{
    if (proof->test->describe) {
        proof->test->describe(file, out);
        return 0;
    }
    contents_describe(file, out, NULL);
    return contents_by_libtiff(file, out);
}

static uint64_t hash_of(const struct tiff_buffer *bytes)
{
    uint64_t hash = tiff_hash(bytes->size + 1);
    for (size_t at = 0; at < bytes->size; at += sizeof hash) {
        uint64_t word = 0;
        if (bytes->size - at >= sizeof word)
            memcpy(&word, bytes->data + at, sizeof word);
        else
            memcpy(&word, bytes->data + at, bytes->size - at);
        hash = tiff_hash(hash ^ word) + 1;
    }
    return hash;
}

static enum state state_of(struct proof *proof, const struct tiff_buffer *file)
{
    struct tiff_sum_item item = {.key = hash_of(file)};
    item.amount = tiff_sum_tree_get(&proof->judged, item.key, 0);
    if (item.amount == 0) {
        TIFF_AUTO_BUFFER seen = {0};
        view(proof, file, &seen);
        item.amount = same(&seen, &proof->views[OLD]) ? OLD : NEW;
        if (!same(&seen, &proof->views[item.amount]))
            fail_with("neither old nor new (failing read %u, change %u):\n%s\nold:\n%s\nnew:\n%s",
                      proof->fault.read, proof->fault.change, tiff_buffer_text(&seen),
                      tiff_buffer_text(&proof->views[OLD]), tiff_buffer_text(&proof->views[NEW]));
        assert_true(tiff_sum_tree_set(&proof->judged, item, NULL));
        proof->tally->states++;
    }
    return (enum state)item.amount;
}

static void judge_crash(const struct tiff_buffer *file, void *context)
{
    struct proof *proof = context;
    if (state_of(proof, file) == OLD && proof->acknowledged)
        fail_with("an edit that succeeded can still be lost");
}

static void cut_power(struct disk *disk, void *proof)
{
    disk_each_crash(disk, judge_crash, proof);
}

static void start(const struct proof *proof, struct editing *editing)
{
    const struct power_cut_case *test = proof->test;
    editing_open_with_hole(editing, test->file, test->hole_at, test->options);
    if (test->prepare)
        test->prepare(editing, test->context);
    editing->disk.reads = editing->disk.changes = 0;
    editing->reports.size = 0;
}

static void check_recovery(struct proof *proof, struct editing *editing, const struct tiff_error *failure)
{
    struct tiff_error error;
    if (failure->code != proof->fault.code)
        fail_with("the disk's failure came back as %s: %s", strerror(failure->code), failure->message);
    if (!same(&editing->disk.bytes, &proof->old_bytes))
        fail_with("the file is not as it was after: %s", failure->message);
    editing->disk.failing_read = editing->disk.failing_change = 0;
    assert_ok(proof->test->edit(editing, proof->test->context, &error));
    assert_int_equal(state_of(proof, &editing->disk.bytes), NEW);
}

static void run(struct proof *proof, struct fault fault)
{
    struct editing editing;
    struct tiff_error error;
    struct disk *disk = &editing.disk;
    start(proof, &editing);
    disk->failing_read = fault.read;
    disk->failing_change = fault.change;
    disk->keeps_failing = fault.lasts;
    disk->failure = fault.code;
    disk->before_sync = cut_power;
    disk->context = proof;
    proof->fault = fault;
    proof->acknowledged = false;
    proof->acknowledged = proof->test->edit(&editing, proof->test->context, &error);
    cut_power(disk, proof);
    disk->before_sync = NULL;
    if (!proof->acknowledged && !fault.lasts)
        check_recovery(proof, &editing, &error);
    if (proof->acknowledged && fault.change != 0 &&
        !strstr(tiff_buffer_text(&editing.reports), "saved past 4 GiB"))
        assert_contains(tiff_buffer_text(&editing.reports),
                        strstr(tiff_buffer_text(&editing.reports), "could not be moved back")
                            ? "saved, but"
                            : "not all zeroed");
    proof->tally->faults += fault.code != 0;
    editing_close(&editing);
}

void power_cut_check(const struct power_cut_case *test, struct power_cut_tally *tally)
{
    struct proof proof = {.test = test, .tally = tally};
    struct editing editing;
    struct tiff_error error;
    start(&proof, &editing);
    tiff_buffer_add(&proof.old_bytes, editing.disk.bytes.data, editing.disk.bytes.size);
    const unsigned old_errors = view(&proof, &proof.old_bytes, &proof.views[OLD]);
    assert_ok(test->edit(&editing, test->context, &error));
    if (view(&proof, &editing.disk.bytes, &proof.views[NEW]) > old_errors)
        fail_with("libtiff finds new errors:\n%s", tiff_buffer_text(&proof.views[NEW]));
    assert_false(same(&proof.views[OLD], &proof.views[NEW]));
    const unsigned reads = test->skip_read_faults ? 0 : editing.disk.reads, changes = editing.disk.changes;
    editing_close(&editing);

    run(&proof, (struct fault){0});
    for (unsigned change = 1; change <= changes; change++)
        for (int kind = 0; kind < 4; kind++)
            run(&proof, (struct fault){.change = change, .lasts = kind & 1, .code = kind & 2 ? EIO : ENOSPC});
    for (unsigned read = 1; read <= reads; read++)
        run(&proof, (struct fault){.read = read, .code = EIO});
    tiff_buffer_free(&proof.old_bytes);
    tiff_buffer_free(&proof.views[OLD]);
    tiff_buffer_free(&proof.views[NEW]);
    tiff_sum_tree_clear(&proof.judged);
}
