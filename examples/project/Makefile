# Builds $(OUT)/greeting_card.com with two DOS tools. See docs/building.md.
RUNDOS ?= rundos
OUT ?= out
TOOLS ?= $(OUT)/tools

DOS = $(RUNDOS) --build --response-file @ --drive O=$(OUT) --timeout 60
SOURCES = main_program messages/german_text main_processing
OBJECTS = $(SOURCES:%=$(OUT)/%.obj)
blank = $() $()

$(OUT)/greeting_card.com: $(OBJECTS) | $(TOOLS)/link.com
	$(DOS) $(TOOLS)/link.com '$(subst $(blank),+,$^),$@;' < /dev/null

$(OUT)/%.obj: source-files/%.src | $(TOOLS)/compile.com
	@mkdir -p $(@D)
	$(DOS) --depfile $(@:.obj=.d) $(TOOLS)/compile.com /Iinclude-files /Fo$@ $< < /dev/null

-include $(OBJECTS:.obj=.d)

# Stand-ins for a real compiler and linker, made by the host's bcc.
$(TOOLS)/compile.com $(TOOLS)/link.com: $(TOOLS)/%.com: tools/%.c
	@mkdir -p $(@D)
	bcc -ansi -Md -o $@ $<

.DELETE_ON_ERROR:
