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

-- The labels of the chapters of each stock that has no summary, under the label of its title.
local chapters, part = {}, nil

local function list_chapters(header)
  local role = header.attributes["page-role"]
  if role == "part" then
    part = header.identifier
    chapters[part] = header.attributes.lists and "" or nil
  elseif role == "stock" and chapters[part] then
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
    blocks:insert(typst("#restart-numbers()"))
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

-- A long, narrow table is cut into parts that stand side by side, with a blank column between.
local function fold(float)
  local folds = tonumber(float.attributes.folds)
  if not folds then
    return nil
  end
  local function folded(long)
    local rows = long.bodies[1].body
    local height, width = math.ceil(#rows / folds), #long.colspecs
    local function across(part)
      local cells = {}
      for i = 0, folds * (width + 1) - 2 do
        local row = part(i // (width + 1))
        cells[i + 1] = row and row.cells[i % (width + 1) + 1] or pandoc.Cell({})
      end
      return pandoc.Row(cells)
    end
    local columns, body = {}, {}
    for share in float.attributes.shares:gmatch("%S+") do
      local column = long.colspecs[#columns % (width + 1) + 1]
      columns[#columns + 1] = { column and column[1] or "AlignLeft", tonumber(share) }
    end
    for line = 1, height do
      body[line] = across(function(part) return rows[line + part * height] end)
    end
    local head = across(function() return long.head.rows[1] end)
    long.colspecs, long.head.rows, long.bodies[1].body = columns, { head }, body
    return long
  end
  local content = float.content
  float.content = content.t == "Table" and folded(content) or content:walk({ Table = folded })
  return float
end

return { { Header = list_chapters }, { Header = open_page, Link = link_stock, FloatRefTarget = fold } }
