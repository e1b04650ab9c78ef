"""What plants call the columns of an order.

The languages are English, German, French, Spanish, Portuguese, Italian, Dutch, Polish, Czech, Turkish,
Russian, Chinese, Japanese and Korean. A model chose the words, and no native speaker has checked them.
Case, accents, spaces and punctuation do not matter. Nor does "number" or "code" around the name of an id.
"""

# Each group is a field's own name with its plain synonyms, or else words that may stand for a field.
NAMES = {
    "job_id": "job_id, job, job no, job number",
    "order_id": "order_id, order, order no, order number",
    "recipe": "recipe, recipe id, recipe name",
    "quantity": "quantity, qty",
    "priority": "priority, prio",
    "due": "due, due date, due at, deadline",
    "due_time": "due time",
    "due_s": "due_s",
    "due_ms": "due_ms",
    "earliest_start": "earliest_start, earliest, earliest start date",
    "earliest_start_time": "earliest start time",
    "earliest_start_s": "earliest_start_s",
    "earliest_start_ms": "earliest_start_ms",
    "description": "description",
    "carrier": "carrier",
    "lot": "lot",
    "part": "part",
    "other job": """job, job ref, job card, job name, travail, tâche, trabajo, tarea, trabalho, lavoro,
        taak, zadanie, úloha, iş, задание, 作业, 作業, 任务, 任務, ジョブ, 작업""",
    "work order": """work order, works order, wo, shop order, production order, prod order,
        manufacturing order, mo, traveler, traveller, auftrag, auftrags, fertigungsauftrag,
        fertigungsauftrags, arbeitsauftrag, betriebsauftrag, fa, of, ordre, ordre de fabrication,
        ordre de travail, orden, orden de trabajo, orden de fabricación, orden de producción, ot, ordem,
        ordem de produção, ordem de serviço, commessa, ordine di lavoro, ordine di produzione, odl,
        opdracht, werkorder, zlecenie, zlecenia, zakázka, iş emri, наряд, 工单, 工單, 生产单, 生產單,
        生产订单, 制令, 製令, 单, 單, 製造指図, 製造オーダー, 作業指示, 製番, 작업지시""",
    "other order": """order, po, purchase order, sales order, customer order, so, bestellung, bestell,
        kundenauftrag, commande, pedido, ordine, zamówienie, objednávka, sipariş, заказ, заказа, 订单, 訂單,
        注文, 受注, オーダー, 주문, 오더""",
    "load": "id, load, ref, reference",
    "position": "pos, position, line, order line, item, posición, posizione, riga, 行, 项次, 項次",
    "other recipe": """recipe, rezept, rezeptur, recette, gamme, receta, receita, ricetta, recept,
        receptuur, receptura, przepis, reçete, рецепт, рецептура, 配方, 配方名称, 配方名稱, レシピ,
        レシピ名, 레시피""",
    "process": """process, program, programme, routing, finish, treatment, programm, verfahren, prozess,
        behandlung, traitement, procédé, programa, proceso, processo, tratamiento, tratamento, programma,
        ciclo, trattamento, proces, программа, техпроцесс, 工艺, 工藝, 制程, 製程, 程序, 工程, 処理,
        공정""",
    "loads": """loads, no of loads, number of loads, load count, racks, no of racks, number of racks,
        rack count, rack qty, load qty, barrels, no of barrels, number of barrels, bars, flight bars,
        gestelle, trommeln, anzahl gestelle, anzahl warenträger, bastidores, telai, 挂, 挂数, 掛數, 杆数,
        槽数, ラック数""",
    "other quantity": """order qty, order quantity, qty ordered, quantity ordered, ordered qty,
        ordered quantity, ord qty, job qty, job quantity, wo qty, planned qty, planned quantity, plan qty,
        qty required, required qty, menge, anzahl, anz, auftragsmenge, bestellmenge, sollmenge, quantité,
        qté, cantidad, cant, quantidade, qtd, qtde, quantità, qtà, aantal, ilość, množství, počet, miktar,
        количество, кол-во, 数量, 數量, 订单数量, 訂單數量, 计划数量, 生产数量, 수량""",
    "other priority": """pri, urgency, priorität, dringlichkeit, priorité, prioridad, prioridade, priorità,
        prioriteit, priorytet, öncelik, приоритет, 优先级, 优先度, 優先級, 優先度, 優先順位, 우선순위""",
    "other due": """date due, due by, due on, required by, required date, date required, need by, need date,
        delivery date, termin, liefertermin, lieferdatum, endtermin, fällig, fällig am, fälligkeit,
        fälligkeitsdatum, échéance, date d'échéance, délai, date limite, date de livraison, vencimiento,
        fecha de entrega, fecha entrega, fecha límite, entrega, plazo, prazo, data de entrega, scadenza,
        consegna, data consegna, data di consegna, leverdatum, termín, termin tarihi, teslim tarihi, срок,
        交期, 交货期, 交貨期, 交货日期, 交貨日期, 截止日期, 截止时间, 納期, 期限, 납기, 납기일""",
    "other start": """start, start date, not before, start after, release date, starttermin, startdatum,
        frühester start, frühester beginn, beginn, début, date de début, inicio, fecha de inicio,
        data de início, inizio, data inizio, начало, 最早开始, 最早开始时间, 开始日期, 开始时间, 開始日,
        開始日時, 시작일""",
    "start time": "start time, startzeit",
    "time of day": """time, uhrzeit, zeit, heure, hora, ora, tijd, godzina, čas, saat, время, 时间, 時間,
        時刻, 시간""",
    "other description": """desc, beschreibung, bezeichnung, désignation, descripción, descrição,
        descrizione, omschrijving, opis, popis, aciklama, описание, 描述, 说明, 說明, 説明, 설명""",
    "remark": "bemerkung, remarque, observaciones, observações, uwagi, примечание, 备注, 備註, 備考, 비고",
    "other carrier": """carrier, rack, flight bar, barrel, jig, warenträger, gestell, trommel, portant,
        bastidor, gancheira, telaio, подвеска, 挂具, 掛具, 飞巴, 飛靶, 治具, ラック, 랙""",
    "other lot": """lot, batch, charge, chargen, los, lote, lotto, partij, partia, šarže, parti, партия,
        партии, 批, 批次, ロット, 로트""",
    "other part": """part, pn, article, teil, teile, artikel, sachnummer, pièce, pieza, artículo, peça,
        artigo, articolo, część, díl, parça, деталь, артикул, 零件, 料号, 料號, 物料, 品号, 品號, 品番,
        部品, 품번""",
}

# Each field takes the first of its groups for which a column is still free.
GROUPS_OF_FIELD = {
    "job_id": ("job_id", "other job", "work order", "load", "order_id", "other order"),
    "recipe": ("recipe", "other recipe", "process"),
    "order_id": ("order_id", "other order", "work order"),
    "position": ("position",),
    "quantity": ("quantity", "loads", "other quantity"),
    "priority": ("priority", "other priority"),
    "due_s": ("due_s",),
    "due_ms": ("due_ms",),
    "due": ("due", "other due", "due_time"),
    "due_time": ("due_time",),
    "earliest_start_s": ("earliest_start_s",),
    "earliest_start_ms": ("earliest_start_ms",),
    "earliest_start": ("earliest_start", "other start", "earliest_start_time"),
    "earliest_start_time": ("earliest_start_time", "start time"),
    "description": ("description", "other description", "remark"),
    "carrier": ("carrier", "other carrier"),
    "lot": ("lot", "other lot"),
    "part": ("part", "other part"),
}

ID_GROUPS = (
    *("other job", "work order", "other order", "load", "position", "other recipe", "process"),
    *("other carrier", "other lot", "other part"),
)
# As `fold` leaves them.
NUMBER_BEFORE = "(?:n|no|nr|num|numero|numer|code|cod|codigo|codice|id|номер)(?:de|del|dela|di|du|da|do|d)?"
NUMBER_AFTER = "(?:no|nr|num|number|nummer|id|code|name|号|號|编号|編號|编码|代码|号码|番号|コード|번호)"

# A title with one of these may count loads, pieces or anything else.
QUANTITY_WORDS = (
    r"qty|qnty|quant|menge|anzahl|stuck|cantidad|aantal|ilosc|mnozstv|miktar|колич|数|數|수량|개수"
    r"|\b(?:pcs|pieces|piezas|pecas|pezzi|stk|units|count|amount|loads|racks|barrels|baskets|parts|qte|qta|qtd"
    r"|adet|nombre de|nb|(?:no|number|num) of|(?:lot|batch) size|losgrosse)\b"
)
