-- Sets a Word table's cells in 9 points. At pandoc's 12, a wide table breaks its numbers across lines.

local entities = {["&"] = "&amp;", ["<"] = "&lt;", [">"] = "&gt;"}

local function run(text, position)
  local properties = '<w:sz w:val="18"/>' .. (position and '<w:vertAlign w:val="' .. position .. '"/>' or "")
  local escaped = text:gsub("[&<>]", entities)
  return pandoc.RawInline(
    "openxml", "<w:r><w:rPr>" .. properties .. '</w:rPr><w:t xml:space="preserve">' .. escaped .. "</w:t></w:r>"
  )
end

function Table(original)
  local small = pandoc.walk_block(original, {
    Subscript = function(text) return run(pandoc.utils.stringify(text), "subscript") end
  })
  small = pandoc.walk_block(small, {
    Str = function(word) return run(word.text) end,
    Space = function() return run(" ") end
  })
  small.caption = original.caption
  return small
end
