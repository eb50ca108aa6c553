// SPDX-License-Identifier: GPL-2.0
/*
 * Going through the code of an ELF file, and giving each function that may flush or fence
 * to place.c.  Nothing marks where an x86 instruction begins, so only what the unwind
 * tables or the symbols call a function is decoded; stripping keeps the former.
 */

#include <dwarf.h>
#include <elfutils/libdw.h>
#include <gelf.h>
#include <stdlib.h>
#include <string.h>

#include "decode.h"
#include "lib/bitmap.h"
#include "lib/text.h"
#include "sites.h"

struct function {
	u64 start;
	u64 end;
};

/* @functions have the linker's addresses, and @entries a bit for each offset in the file. */
struct scan {
	Elf *elf;
	const u8 *file;
	size_t size;
	struct function *functions;
	size_t count;
	u64 *entries;
	bool entries_known;	/* they are found in a first pass */
	struct sites *sites;
};

static void add_function(struct scan *scan, u64 start, u64 size)
{
	if (!size)
		return;
	if (!(scan->count & (scan->count - 1)))
		scan->functions = resize(scan->functions,
					 (scan->count * 2 + 1) * sizeof(*scan->functions));
	scan->functions[scan->count++] = (struct function) { start, start + size };
}

/*
 * Whether the FDEs of @cie have 32-bit PC-relative addresses, as x86-64 tools emit outside the
 * large code model.  The encoding is the last augmentation byte if only "S" may follow "R".
 */
static bool is_usual_cie(const Dwarf_CIE *cie)
{
	return cie->augmentation[0] == 'z' && cie->augmentation_data_size &&
	       (strstr(cie->augmentation, "RS") || strcspn(cie->augmentation, "R") + 1 ==
						   strlen(cie->augmentation)) &&
	       cie->augmentation_data[cie->augmentation_data_size - 1] ==
	       (DW_EH_PE_pcrel | DW_EH_PE_sdata4);
}

static void add_frames(struct scan *scan, Elf_Data *data, u64 address)
{
	Dwarf_CFI_Entry entry, cie;
	Dwarf_Off at, next, unused, field;
	__s32 range[2];

	for (at = 0; !dwarf_next_cfi(scan->file, data, true, at, &next, &entry); at = next) {
		if (dwarf_cfi_cie_p(&entry) || entry.fde.end - entry.fde.start < sizeof(range) ||
		    dwarf_next_cfi(scan->file, data, true, entry.fde.CIE_pointer, &unused, &cie) ||
		    !dwarf_cfi_cie_p(&cie) || !is_usual_cie(&cie.cie))
			continue;
		field = entry.fde.start - (u8 *)data->d_buf;
		memcpy(range, entry.fde.start, sizeof(range));
		/* A signal trampoline's entry begins a byte early. */
		if (!strchr(cie.cie.augmentation, 'S'))
			add_function(scan, address + field + range[0], (u32)range[1]);
	}
}

static void add_symbols(struct scan *scan, Elf_Data *data)
{
	GElf_Sym symbol;
	int i;

	for (i = 0; gelf_getsym(data, i, &symbol); i++)
		if (GELF_ST_TYPE(symbol.st_info) == STT_FUNC && symbol.st_shndx != SHN_UNDEF)
			add_function(scan, symbol.st_value, symbol.st_size);
}

/* Of two that start together the shorter is first: a symbol may take in a table. */
static int compare_functions(const void *left, const void *right)
{
	const struct function *a = left, *b = right;

	return (a->start > b->start) - (a->start < b->start) ?:
	       (a->end > b->end) - (a->end < b->end);
}

static void find_functions(struct scan *scan)
{
	Elf_Scn *section = NULL;
	GElf_Shdr header;
	size_t names = 0;

	elf_getshdrstrndx(scan->elf, &names);
	while ((section = elf_nextscn(scan->elf, section)) && gelf_getshdr(section, &header)) {
		const char *name = elf_strptr(scan->elf, names, header.sh_name) ?: "";
		bool symbols = header.sh_type == SHT_SYMTAB || header.sh_type == SHT_DYNSYM;
		Elf_Data *data;

		if (!symbols && strcmp(name, ".eh_frame"))
			continue;
		data = elf_getdata(section, NULL);
		if (data && data->d_buf && symbols)
			add_symbols(scan, data);
		else if (data && data->d_buf)
			add_frames(scan, data, header.sh_addr);
	}
	if (scan->count)
		qsort(scan->functions, scan->count, sizeof(*scan->functions), compare_functions);
}

/*
 * Note a likely site outside the decoded functions, for a warning.  System calls and xchg do
 * not count: the C library has the former outside its functions, and data often looks like xchg.
 */
static void scan_unknown(struct scan *scan, u64 start, u64 end)
{
	enum candidates wanted = scan->sites->all_fences ? LOCKS_TOO : FLUSHES_AND_FENCES;
	u64 at;

	for (at = start; (at = next_candidate(scan->file, at, end, wanted)) < end; at++) {
		if (!looks_like_site(scan->file, start, at, end))
			continue;
		/* One is enough for a warning, and each is decoded from @start. */
		count_miss(&scan->sites->unsure, at);
		return;
	}
}

/*
 * Note where a function may jump into another, as the part that a compiler has moved away
 * as cold does.  Such a jump is 32 bits wide.  Bytes that only look like one do no harm.
 */
static void find_entries(struct scan *scan, u64 start, u64 end)
{
	const u8 *at = scan->file + start;
	__s32 distance;
	u64 to;

	for (; at + 5 <= scan->file + end; at++) {
		if (*at != 0xe9 && ((*at & 0xf0) != 0x80 || at[-1] != 0x0f))
			continue;
		memcpy(&distance, at + 1, sizeof(distance));
		to = at + 5 - scan->file + distance;
		if (to < scan->size && (to < start || to >= end))
			bitmap_add(scan->entries, to);
	}
}

static void scan_function(struct scan *scan, u64 start, u64 end)
{
	enum candidates wanted = scan->sites->all_fences ? ALL_IMPLIED_FENCES : FLUSHES_AND_FENCES;

	if (next_candidate(scan->file, start, end, wanted) < end &&
	    !place_in_function(scan->file, start, end, scan->entries, scan->sites))
		scan_unknown(scan, start, end);
}

static void scan_code(struct scan *scan, u64 address, u64 offset, u64 size)
{
	const struct function *function;
	u64 done = offset, start, end;

	if (offset > scan->size - CANDIDATE_OVERRUN)
		return;
	size = min(size, scan->size - CANDIDATE_OVERRUN - offset);

	for (function = scan->functions; function < scan->functions + scan->count; function++) {
		if (function->start < address || function->end < function->start ||
		    function->end - address > size || function->start - address + offset < done)
			continue;
		start = function->start - address + offset;
		end = function->end - address + offset;
		if (scan->entries_known) {
			scan_unknown(scan, done, start);
			scan_function(scan, start, end);
		} else if (start) {
			find_entries(scan, start, end);
		}
		done = end;
	}
	if (scan->entries_known)
		scan_unknown(scan, done, offset + size);
}

/* Segments will do if there are no sections, though they may hold constants too. */
static void scan_all_code(struct scan *scan)
{
	Elf_Scn *section = NULL;
	GElf_Phdr segment;
	GElf_Shdr header;
	int i;

	while ((section = elf_nextscn(scan->elf, section)) && gelf_getshdr(section, &header))
		if (header.sh_flags & SHF_EXECINSTR && header.sh_type == SHT_PROGBITS)
			scan_code(scan, header.sh_addr, header.sh_offset, header.sh_size);
	if (elf_nextscn(scan->elf, NULL))
		return;
	for (i = 0; gelf_getphdr(scan->elf, i, &segment); i++)
		if (segment.p_type == PT_LOAD && segment.p_flags & PF_X)
			scan_code(scan, segment.p_vaddr, segment.p_offset, segment.p_filesz);
}

static int compare_steps(const void *left, const void *right)
{
	const struct placed_step *a = left, *b = right;

	return (a->offset > b->offset) - (a->offset < b->offset) ?:
	       (a->order > b->order) - (a->order < b->order) ?: a->sequence > b->sequence ? 1 : -1;
}

bool scan_file(int fd, bool all_fences, struct sites *sites)
{
	struct scan scan = { .sites = sites };
	GElf_Ehdr header;
	bool known;

	*sites = (struct sites) { .all_fences = all_fences };
	elf_version(EV_CURRENT);
	scan.elf = elf_begin(fd, ELF_C_READ_MMAP, NULL);
	scan.file = (const u8 *)elf_rawfile(scan.elf, &scan.size);
	known = scan.file && gelf_getehdr(scan.elf, &header) && header.e_machine == EM_X86_64 &&
		header.e_ident[EI_CLASS] == ELFCLASS64;
	if (known) {
		find_functions(&scan);
		scan.entries = resize(NULL, bitmap_words(scan.size) * sizeof(u64));
		memset(scan.entries, 0, bitmap_words(scan.size) * sizeof(u64));
		/* The entries matter only for telling which paths lead to a fence. */
		if (all_fences)
			scan_all_code(&scan);
		scan.entries_known = true;
		scan_all_code(&scan);
	}
	if (sites->count)
		qsort(sites->steps, sites->count, sizeof(*sites->steps), compare_steps);
	free(scan.entries);
	free(scan.functions);
	elf_end(scan.elf);
	return known;
}
