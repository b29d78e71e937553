-- A filter for Quarto's PDF. It opens each page of the book with the functions of book.typ.
if not quarto.doc.is_format("typst") then
  return {}
end

local function quoted(text)
  return '"' .. text:gsub('[\\"]', "\\%0") .. '"'
end

local function typst(...)
  return pandoc.RawBlock("typst", string.format(...))
end

-- The labels of each stock's chapters, under the label of its title.
local chapters, part = {}, nil

local function list_chapters(header)
  local role = header.attributes["page-role"]
  if role == "part" then
    part = header.identifier
    chapters[part] = ""
  elseif role == "stock" and part then
    chapters[part] = chapters[part] .. "<" .. header.identifier .. ">, "
  end
end

local stock, unlisted

local function open_page(header)
  local role = header.attributes["page-role"]
  if not role then
    return nil
  end
  local title = pandoc.utils.stringify(header.content)
  local place = role == "stock" and stock and stock .. ": " .. title or title
  local blocks = pandoc.Blocks({})
  if role == "stock" and unlisted then
    blocks:insert(typst("#part-contents(%s)", unlisted))
  end
  unlisted = chapters[header.identifier]
  blocks:insert(typst("#pagebreak(weak: true)"))
  local stamps = quoted(header.attributes.stamps or "")
  blocks:insert(typst("#set page(header: running(%s, %s))", quoted(place), stamps))
  blocks:insert(typst("#role.update(%s)", quoted(role)))
  if role == "part" then
    -- Quarto would write a part's title as Typst markup, and give it no label to link to.
    stock = title
    blocks:insert(typst('#titled(1, "", %s, %s)', quoted(header.identifier), quoted(title)))
  else
    blocks:insert(header)
  end
  return blocks
end

local function link_stock(link)
  local name = link.target:match("^(stock%-[%w-]+)%.qmd$")
  link.target = name and "#" .. name or link.target
  return link
end

return { { Header = list_chapters }, { Header = open_page, Link = link_stock } }
