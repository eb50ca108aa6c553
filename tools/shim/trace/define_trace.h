/* SPDX-License-Identifier: GPL-2.0 */
/* Tracepoints do nothing in user space, so there is nothing to define. */
