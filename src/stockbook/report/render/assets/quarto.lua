-- A filter for Quarto's PDF.
if not quarto.doc.is_format("typst") then
  return {}
end

local function quoted(text)
  return '"' .. text:gsub('[\\"]', "\\%0") .. '"'
end

return {
  {
    Header = function(header)
      if header.level ~= 1 then
        return nil
      end
      local stamp = "#stamps.update(" .. quoted(header.attributes.stamps or "") .. ")"
      if header.classes:includes("stock") then
        -- Quarto would write a part's title as Typst markup, and give it no label to link to.
        local title = quoted(pandoc.utils.stringify(header.content))
        local anchor = "#metadata(none) <" .. header.identifier .. ">"
        local lines = { "#part(text(" .. title .. "))", anchor, stamp, "#pagebreak()" }
        return pandoc.RawBlock("typst", table.concat(lines, "\n"))
      end
      return { header, pandoc.RawBlock("typst", stamp) }
    end,
    Link = function(link)
      local stock = link.target:match("^(stock%-[%w-]+)%.qmd$")
      link.target = stock and "#" .. stock or link.target
      return link
    end,
  },
}
