/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SHIM_MUTEX_H
#define _SHIM_MUTEX_H

#include <pthread.h>

struct mutex {
	pthread_mutex_t lock;
};

void mutex_lock(struct mutex *mutex);

#define mutex_init(mutex)			pthread_mutex_init(&(mutex)->lock, NULL)
#define mutex_lock_nest_lock(mutex, outer)	mutex_lock(mutex)
#define mutex_unlock(mutex)			pthread_mutex_unlock(&(mutex)->lock)

#endif
