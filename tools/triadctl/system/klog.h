/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIADCTL_KLOG_H
#define _TRIADCTL_KLOG_H

int klog_open_at_end(void);
const char *klog_last_complaint(int fd);

#endif
