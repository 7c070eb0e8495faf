#include "index/image_file.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/file_perm.h"
#include "common/file_utils.h"
#include "storage/fd.h"
#include "utils/syscache.h"

#include "settings.h"

/* The server empties this directory when it starts, and leaves it out of backups. */
#define TEMPORARY_DIRECTORY "base/" PG_TEMP_FILES_DIR
#define IMAGE_DIRECTORY TEMPORARY_DIRECTORY "/" PG_TEMP_FILE_PREFIX "_graphite"

#define MOST_PRIVATE_CHUNKS 32

typedef struct StoredImage {
    char *path;
    time_t used;
    uint64 size;
} StoredImage;

static dlist_head mapped_files = DLIST_STATIC_INIT(mapped_files);
static struct sigaction previous_bus_action;
static volatile sig_atomic_t deferring = 0;
static volatile sig_atomic_t fault_was_deferred = false;

static void report_lost_image(void) {
    ereport(ERROR, errcode(ERRCODE_IO_ERROR),
            errmsg("the image of a graph was cut short while a query was reading it"),
            errhint("Run the query again, and the image will be rebuilt."));
}

static void handle_bus_error(int number, siginfo_t *info, void *context) {
    dlist_iter iterator;

    dlist_foreach (iterator, &mapped_files) {
        ImageFile *file = dlist_container(ImageFile, mapped, iterator.cur);

        if ((size_t)((const uint8 *)info->si_addr - file->image.bytes) >= file->size)
            continue;
        if (!deferring)
            report_lost_image();
        fault_was_deferred = true;
        if (mmap((void *)file->image.bytes, file->size, PROT_READ,
                 MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) != MAP_FAILED)
            return;
    }
    /* Not ours: the instruction runs again, and meets the handler that was there before. */
    sigaction(SIGBUS, &previous_bus_action, NULL);
}

static void catch_bus_errors(void) {
    static bool installed = false;
    struct sigaction action = {.sa_sigaction = handle_bus_error,
                               .sa_flags = SA_SIGINFO | SA_NODEFER};

    if (!installed)
        installed = sigaction(SIGBUS, &action, &previous_bus_action) == 0;
}

void image_faults_defer(void) {
    deferring++;
}

void image_faults_resume(void) {
    deferring--;
    if (fault_was_deferred) {
        fault_was_deferred = deferring > 0;
        report_lost_image();
    }
}

static void report_file_error(const ImageFile *file, const char *action) {
    ereport(ERROR, errcode_for_file_access(),
            errmsg("could not %s graph image \"%s\": %m", action, file->path),
            errhint("Check the free space and permissions of \"%s\" in the data directory.",
                    TEMPORARY_DIRECTORY));
}

static int compare_use(const ListCell *left, const ListCell *right) {
    time_t a = ((const StoredImage *)lfirst(left))->used;
    time_t b = ((const StoredImage *)lfirst(right))->used;

    return (a < b) - (a > b);
}

static bool belongs_to_dropped_index(const char *name) {
    Oid database, index;

    return sscanf(name, "%u_%u_", &database, &index) == 2 && database == MyDatabaseId &&
           !SearchSysCacheExists1(RELOID, ObjectIdGetDatum(index));
}

/* Removing a file is always safe: those who have mapped it keep it, and others make it anew. */
static void make_room(const ImageFile *file) {
    size_t family_length = strrchr(file->path, '_') + 1 - file->path;
    DIR *directory = AllocateDir(IMAGE_DIRECTORY);
    struct dirent *entry;
    List *others = NIL;
    uint64 total = file->size;
    ListCell *cell;

    while ((entry = ReadDirExtended(directory, IMAGE_DIRECTORY, LOG)) != NULL) {
        StoredImage *other = palloc(sizeof(StoredImage));
        struct stat status;

        other->path = psprintf(IMAGE_DIRECTORY "/%s", entry->d_name);
        if (stat(other->path, &status) != 0 || !S_ISREG(status.st_mode) ||
            strcmp(other->path, file->path) == 0)
            continue;
        other->used = Max(status.st_atime, status.st_mtime);
        other->size = status.st_size;
        if (strncmp(other->path, file->path, family_length) == 0 ||
            belongs_to_dropped_index(entry->d_name))
            unlink(other->path);
        else
            others = lappend(others, other);
    }
    FreeDir(directory);
    list_sort(others, compare_use);
    foreach (cell, others) {
        StoredImage *other = lfirst(cell);

        total += other->size;
        if (total > settings_cache_bytes())
            unlink(other->path);
    }
}

static void close_descriptor(ImageFile *file) {
    close(file->descriptor);
    ReleaseExternalFD();
    file->descriptor = -1;
}

static bool open_descriptor(ImageFile *file, const char *path, int flags) {
    if (!AcquireExternalFD())
        return false;
    file->descriptor = BasicOpenFile(path, O_RDWR | O_CLOEXEC | flags);
    if (file->descriptor < 0)
        ReleaseExternalFD();
    return file->descriptor >= 0;
}

/* The file takes its name at full size, so a short one is known to be damaged. */
static void create_file(ImageFile *file) {
    char *draft = psprintf(TEMPORARY_DIRECTORY "/" PG_TEMP_FILE_PREFIX "_graphite_%d", MyProcPid);

    (void)MakePGDirectory(TEMPORARY_DIRECTORY);
    (void)MakePGDirectory(IMAGE_DIRECTORY);
    make_room(file);
    if (!open_descriptor(file, draft, O_CREAT | O_TRUNC) ||
        ftruncate(file->descriptor, file->size) != 0 || rename(draft, file->path) != 0) {
        int cause = errno;

        unlink(draft);
        errno = cause;
        report_file_error(file, "create");
    }
}

static void map_shared(ImageFile *file) {
    if (open_descriptor(file, file->path, 0) && !image_file_is_intact(file))
        close_descriptor(file);
    if (file->descriptor < 0)
        create_file(file);

    void *bytes = mmap(NULL, file->size, PROT_READ, MAP_SHARED, file->descriptor, 0);

    if (bytes == MAP_FAILED)
        report_file_error(file, "map");
    file->image.bytes = bytes;
    dlist_push_head(&mapped_files, &file->mapped);
    catch_bus_errors();
}

void image_file_open(ImageFile *file, Oid index, int tier, uint64 segment_id, size_t chunk_count) {
    file->descriptor = -1;
    file->chunk_count = chunk_count;
    /* Chunks, flags, and a last byte that no write reaches: a file that was cut stays short. */
    file->size = chunk_count * (GP_CHUNK_BYTES + 1) + 1;
    if (chunk_count <= MOST_PRIVATE_CHUNKS) {
        file->image.bytes = palloc(file->size);
        memset((char *)file->image.bytes + chunk_count * GP_CHUNK_BYTES, 0, chunk_count);
    } else {
        snprintf(file->path, sizeof(file->path), IMAGE_DIRECTORY "/%u_%u_%d_%016llx", MyDatabaseId,
                 index, tier, (unsigned long long)segment_id);
        map_shared(file);
    }
    file->image.filled = file->image.bytes + chunk_count * GP_CHUNK_BYTES;
}

void image_file_close(ImageFile *file) {
    if (file->size == 0 || file->descriptor < 0)
        return;
    if (file->image.bytes != NULL) {
        dlist_delete(&file->mapped);
        munmap((void *)file->image.bytes, file->size);
    }
    close_descriptor(file);
}

bool image_file_is_intact(const ImageFile *file) {
    struct stat status;

    return file->descriptor < 0 || (fstat(file->descriptor, &status) == 0 && status.st_nlink > 0 &&
                                    (size_t)status.st_size >= file->size);
}

void image_file_discard(const ImageFile *file) {
    if (unlink(file->path) != 0 && errno != ENOENT)
        report_file_error(file, "remove");
}

/* Through pwrite, so that a full disk is an error and not a signal. */
static void write_bytes(ImageFile *file, size_t offset, const char *bytes, size_t size) {
    if (file->descriptor < 0) {
        memcpy((char *)file->image.bytes + offset, bytes, size);
        return;
    }
    while (size > 0) {
        ssize_t written = pwrite(file->descriptor, bytes, size, offset);

        if (written < 0 && errno != EINTR)
            report_file_error(file, "write");
        written = Max(written, 0);
        bytes += written;
        offset += written;
        size -= written;
    }
}

/* A write would lengthen the file again, and what was cut would read as zeros with no fault. */
static void refuse_if_cut(const ImageFile *file) {
    struct stat status;

    if (file->descriptor < 0 || fstat(file->descriptor, &status) != 0 ||
        (size_t)status.st_size >= file->size)
        return;
    if (ftruncate(file->descriptor, 0) != 0)
        report_file_error(file, "empty");
    report_lost_image();
}

void image_file_store(ImageFile *file, size_t first_chunk, size_t count, const char *chunks) {
    char *flags = memset(palloc(count), 1, count);

    write_bytes(file, first_chunk * GP_CHUNK_BYTES, chunks, count * GP_CHUNK_BYTES);
    write_bytes(file, file->chunk_count * GP_CHUNK_BYTES + first_chunk, flags, count);
    refuse_if_cut(file);
    pfree(flags);
}
