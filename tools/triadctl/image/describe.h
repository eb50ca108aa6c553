/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIADCTL_DESCRIBE_H
#define _TRIADCTL_DESCRIBE_H

#include "image.h"

void describe_image(const struct image *image);
void describe_page(const struct image *image, u64 page);

#endif
