/* Preloaded into a process, this makes it seem to run on a host that these variables describe:
 *
 *   HOST_NAME    its name
 *   HOST_FOLDER  a folder whose files under proc/ stand in for those of /proc
 *   HOST_MAGIC   the type of every file system, as statfs gives it
 *   HOST_LOCKS   "shared" with other hosts, "local" to this one, or else the errno of every lock
 *
 * If HOST_FOLDER has a file `pause`, the process renames that to `paused` when it first creates a
 * log, and waits until it is gone.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))
#define LAST_ARGUMENT(type, after) ({ va_list rest; va_start(rest, after); type it = va_arg(rest, type); va_end(rest); it; })

/* For a file with a local lock, the file in HOST_FOLDER that is really locked. */
static int stand_ins[1024];

static int locks_are(const char *kind) { return strcmp(getenv("HOST_LOCKS"), kind) == 0; }

static int no_locks(void) {
    errno = atoi(getenv("HOST_LOCKS"));
    return -1;
}

int gethostname(char *name, size_t length) {
    snprintf(name, length, "%s", getenv("HOST_NAME"));
    return 0;
}

static void pause_if_asked(void) {
    char pause[4096], paused[4096];
    snprintf(pause, sizeof pause, "%s/pause", getenv("HOST_FOLDER"));
    snprintf(paused, sizeof paused, "%s/paused", getenv("HOST_FOLDER"));
    if (rename(pause, paused) == 0)
        while (access(paused, F_OK) == 0) usleep(10000);
}

int open64(const char *path, int flags, ...) {
    if ((flags & O_CREAT) && strstr(path, "-wal")) pause_if_asked();
    char other[4096];
    snprintf(other, sizeof other, "%s%s", getenv("HOST_FOLDER"), path);
    int is_replaced = strncmp(path, "/proc/", 6) == 0 && access(other, F_OK) == 0;
    return REAL(open64)(is_replaced ? other : path, flags, LAST_ARGUMENT(int, flags));
}

int fstatfs64(int file, struct statfs64 *found) {
    int result = REAL(fstatfs64)(file, found);
    found->f_type = atol(getenv("HOST_MAGIC"));
    return result;
}

int flock(int file, int operation) {
    if (locks_are("shared")) return REAL(flock)(file, operation);
    if (!locks_are("local")) return no_locks();
    if (!stand_ins[file]) {
        struct stat about;
        char path[4096];
        fstat(file, &about);
        snprintf(path, sizeof path, "%s/lock-%lu", getenv("HOST_FOLDER"), (unsigned long)about.st_ino);
        stand_ins[file] = open(path, O_CREAT | O_RDWR | O_CLOEXEC, 0600);
    }
    return REAL(flock)(stand_ins[file], operation);
}

int close(int file) {
    if (file >= 0 && file < 1024 && stand_ins[file]) {
        REAL(close)(stand_ins[file]);
        stand_ins[file] = 0;
    }
    return REAL(close)(file);
}

int fcntl(int file, int command, ...) {
    struct flock *argument = LAST_ARGUMENT(struct flock *, command);
    int is_lock = command == F_GETLK || command == F_SETLK || command == F_SETLKW;
    if (!is_lock || locks_are("shared")) return REAL(fcntl)(file, command, argument);
    if (!locks_are("local")) return no_locks();
    if (command == F_GETLK) argument->l_type = F_UNLCK;
    return 0;
}

int fcntl64(int file, int command, ...) { return fcntl(file, command, LAST_ARGUMENT(void *, command)); }
