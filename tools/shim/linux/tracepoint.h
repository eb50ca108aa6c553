/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SHIM_TRACEPOINT_H
#define _SHIM_TRACEPOINT_H

#define TP_PROTO(...)			__VA_ARGS__
#define TRACE_EVENT(name, proto, ...)	static inline void trace_##name(proto) {} struct shim_event

#endif
